// Kernels that TensorFlow.js 4.22 lacks, gets wrong or does slowly. They are replaced in its registry, and not at the
// level of gradients, so that fused operations and every other optimizer get them too, whatever is imported later.
import * as tf from "@tensorflow/tfjs-core";
import { computeOnHost } from "./host.js";
import { fold, unfold, type WindowOptions, windowsOver } from "./patches.js";
import { maxPool, maxPoolBackwardOnHost, type PoolAttributes, poolBackward } from "./pooling.js";

interface Attributes extends PoolAttributes, Pick<WindowOptions, "dilations"> {
  readonly filterShape: number[];
  readonly inputShape: number[];
  readonly numSegments: number;
  readonly varianceEpsilon: number;
  readonly transposeA: boolean;
  readonly transposeB: boolean;
}

/** `stock` runs the kernel that is being replaced. */
type Repair = (
  inputs: tf.NamedTensorMap,
  attributes: Attributes,
  stock: (inputs: tf.NamedTensorMap, attributes: Partial<Attributes>) => tf.Tensor,
) => tf.Tensor;

/** Multiply-adds in each matrix of a batch, above which a loop of single products beats the batched kernel. */
const LARGE_PRODUCT = 1 << 15;

/** A cache line of float32. */
const STRIP_ROWS = 16;

const lastOf = (shape: number[]): number => shape[shape.length - 1];

const filterGradient: Repair = ({ x, dy }, attributes) => {
  const { filterShape } = attributes;
  const patches = unfold(x, windowsOver(x.shape, { ...attributes, size: filterShape }, dy.shape));
  return tf.reshape(tf.matMul(patches, tf.reshape(dy, [-1, lastOf(filterShape)]), true), filterShape);
};

const inputGradient: Repair = ({ dy, filter }, attributes) => {
  const [sensitivities, kernel] = [dy, filter].map((tensor) => tf.reshape(tensor, [-1, lastOf(filter.shape)]));
  const windows = windowsOver(attributes.inputShape, { ...attributes, size: filter.shape }, dy.shape);
  return fold(tf.matMul(sensitivities, kernel, false, true), windows);
};

const depthwiseFilterGradient: Repair = ({ x, dy }, attributes) => {
  const [, , channels, multiplier] = attributes.filterShape;
  const windows = windowsOver(x.shape, { ...attributes, size: attributes.filterShape }, dy.shape);
  const patches = tf.reshape(unfold(x, windows), [-1, windows.size, channels, 1]);
  return tf.reshape(tf.sum(tf.mul(patches, tf.reshape(dy, [-1, 1, channels, multiplier])), 0), attributes.filterShape);
};

const depthwiseInputGradient: Repair = ({ dy, filter }, attributes) => {
  const [, , channels, multiplier] = filter.shape;
  const windows = windowsOver(attributes.inputShape, { ...attributes, size: filter.shape }, dy.shape);
  const terms = tf.mul(
    tf.reshape(dy, [-1, 1, channels, multiplier]),
    tf.reshape(filter, [1, -1, channels, multiplier]),
  );
  return fold(tf.reshape(tf.sum(terms, 3), [-1, windows.size * channels]), windows);
};

const segmentSum: Repair = ({ x, segmentIds }, { numSegments }) => {
  const width = x.size / segmentIds.size;
  const sums = computeOnHost(
    [numSegments, ...x.shape.slice(segmentIds.rank)],
    [x, segmentIds],
    (output, values, segments) => {
      for (const [row, segment] of segments.entries()) {
        if (segment < 0 || segment >= numSegments) continue;
        for (let i = 0; i < width; i++) output[segment * width + i] += values[row * width + i];
      }
    },
  );
  return tf.cast(sums, x.dtype);
};

const maxPoolGradient: Repair = ({ dy, input }, attributes) => maxPoolBackwardOnHost(dy, input, attributes);

const averagePoolGradient: Repair = ({ dy, input }, attributes, stock) =>
  attributes.pad === "same" ? poolBackward("average", dy, input, attributes) : stock({ dy, input }, attributes);

/** XNNPACK's own `same` padding goes wrong where a stride exceeds the kernel, so there it is told the margins. */
const paddedConvolution: Repair = (inputs, attributes, stock) => {
  const { x, filter } = inputs as Record<string, tf.Tensor4D>;
  const { strides, dilations = 1, pad } = attributes;
  if (pad !== "same" || [strides].flat().every((stride) => stride <= Math.min(filter.shape[0], filter.shape[1]))) {
    return stock(inputs, attributes);
  }
  const { padInfo } = tf.backend_util.computeConv2DInfo(
    x.shape,
    filter.shape,
    strides as number,
    dilations as number,
    pad,
  );
  const none = [0, 0];
  return stock(inputs, {
    ...attributes,
    pad: [none, [padInfo.top, padInfo.bottom], [padInfo.left, padInfo.right], none],
  });
};

/** The stock kernel starts each window's maximum at the least positive number. */
const maxPool3d: Repair = ({ x }, attributes, stock) => maxPool(x, stock({ x }, attributes).shape, attributes);

/** The stock kernels cycle through the statistics, which is right only if those run along the last axes. */
const batchNorm: Repair = (inputs, attributes, stock) => {
  const { x, mean, variance, scale, offset } = inputs;
  const isTrailing = (tensor: tf.Tensor | undefined): boolean =>
    !tensor ||
    tensor.shape.every(
      (length, axis) =>
        length === x.shape.at(axis - tensor.rank) || tensor.shape.slice(0, axis + 1).every((each) => each === 1),
    );
  if ([mean, variance, scale, offset].every(isTrailing)) return stock(inputs, attributes);
  const normalised = tf.div(tf.sub(x, mean), tf.sqrt(tf.add(variance, attributes.varianceEpsilon ?? 0.001)));
  return tf.add(tf.mul(normalised, scale ?? 1), offset ?? 0);
};

/** The stock kernel finds a sample's gradient by the size of the input, not the output, so only the first is right. */
const upsamplingGradient: Repair = ({ images, dy }, attributes, stock) => {
  const [inputs, gradients] = [images, dy].map((tensor) => tf.split(tensor, images.shape[0]));
  return tf.concat(inputs.map((image, i) => stock({ images: image, dy: gradients[i] }, attributes)));
};

/** The wasm backend is ten times slower with a transpose flag or a batch, and the stock gradients set the flags. */
const matrixProduct: Repair = ({ a, b }, { transposeA, transposeB }, stock) => {
  const plain = (left: tf.Tensor, right: tf.Tensor): tf.Tensor =>
    stock({ a: left, b: right }, { transposeA: false, transposeB: false });
  if (a.dtype !== "float32") return stock({ a, b }, { transposeA, transposeB });
  const [left, right] = [transposeA ? transposed(a) : a, transposeB ? transposed(b) : b];
  const batch = a.rank === 3 && b.rank === 3 && a.shape[0] === b.shape[0] ? a.shape[0] : 1;
  if (batch === 1 || (left.size / batch) * lastOf(right.shape) < LARGE_PRODUCT) return plain(left, right);
  const rights = tf.split(right, batch);
  return tf.concat(tf.split(left, batch).map((matrix, i) => plain(matrix, rights[i])));
};

/** Swaps the last two axes, a strip of rows at a time. The stock kernel takes as long as the product that follows. */
function transposed(x: tf.Tensor): tf.Tensor {
  const [rows, cols] = x.shape.slice(-2);
  const { size } = x;
  return computeOnHost([...x.shape.slice(0, -2), cols, rows], [x], (result, values) => {
    for (let start = 0; start < size; start += rows * cols) {
      for (let first = 0; first < rows; first += STRIP_ROWS) {
        const count = Math.min(STRIP_ROWS, rows - first);
        for (let col = 0, to = start + first, from = start + first * cols; col < cols; col++, to += rows, from++) {
          for (let i = 0; i < count; i++) result[to + i] = values[from + i * cols];
        }
      }
    }
  });
}

/** With `same` padding the stock kernels divide by the whole window, though the forward pass leaves out the padding. */
const AVERAGE_POOLING = { AvgPoolGrad: averagePoolGradient, AvgPool3DGrad: averagePoolGradient };

const REPAIRS: Record<string, Record<string, Repair>> = {
  cpu: {
    ...AVERAGE_POOLING,
    FusedBatchNorm: batchNorm,
    ResizeNearestNeighborGrad: upsamplingGradient,
    // Wrong unless the window's height equals its width.
    MaxPool3DGrad: maxPoolGradient,
  },
  webgpu: AVERAGE_POOLING,
  wasm: {
    ...AVERAGE_POOLING,
    BatchMatMul: matrixProduct,
    Conv2D: paddedConvolution,
    FusedConv2D: paddedConvolution,
    DepthwiseConv2dNative: paddedConvolution,
    FusedBatchNorm: batchNorm,
    MaxPool3D: maxPool3d,
    // Missing.
    Conv2DBackpropFilter: filterGradient,
    DepthwiseConv2dNativeBackpropFilter: depthwiseFilterGradient,
    DepthwiseConv2dNativeBackpropInput: depthwiseInputGradient,
    UnsortedSegmentSum: segmentSum,
    // Wrong with several channels, with strides, and for a window with no positive value.
    Conv3DBackpropInputV2: inputGradient,
    Conv3DBackpropFilterV2: filterGradient,
    MaxPoolGrad: maxPoolGradient,
    MaxPool3DGrad: maxPoolGradient,
  },
};

const installed = new WeakSet<tf.KernelConfig>();

/** Repairs every backend that is registered. It is cheap to call again, as one must after another backend loads. */
export function repairKernels(): void {
  for (const [backendName, repairs] of Object.entries(REPAIRS)) {
    if (!tf.findBackendFactory(backendName)) continue;
    for (const [kernelName, repair] of Object.entries(repairs)) {
      const stock = tf.getKernel(kernelName, backendName);
      if (installed.has(stock)) continue;
      if (stock) tf.unregisterKernel(kernelName, backendName);
      const config = { ...stock, kernelName, backendName, kernelFunc: asKernel(repair, stock) };
      tf.registerKernel(config);
      installed.add(config);
    }
  }
}

function asKernel(repair: Repair, stock: tf.KernelConfig): tf.KernelFunc {
  return ({ inputs, attrs, backend }) =>
    tf.tidy(() =>
      repair(inputs as tf.NamedTensorMap, attrs as unknown as Attributes, (ownInputs, ownAttributes) => {
        const output = stock.kernelFunc({ inputs: ownInputs, attrs: ownAttributes as tf.NamedAttrMap, backend });
        return "rank" in output ? (output as tf.Tensor) : tf.engine().makeTensorFromTensorInfo(output as tf.TensorInfo);
      }),
    );
}
