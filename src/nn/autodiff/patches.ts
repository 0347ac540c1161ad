// Sliding windows in any number of dimensions, channels last. A convolution is its patches times its kernel, a product
// of rank 2: the one kind that the wasm backend does quickly, and one that can be differentiated twice.
import * as tf from "@tensorflow/tfjs-core";
import { computeOnHost, isOnHost } from "./host.js";

export interface WindowOptions {
  /** A single number stands for every axis. */
  readonly size: number | readonly number[];
  readonly strides: number | readonly number[];
  readonly dilations?: number | readonly number[];
  /** "same", "valid", a margin, or [before, after] for each axis of the tensor. */
  readonly pad: string | number | readonly (readonly number[])[];
}

export interface Windows {
  /** The spatial axes. */
  readonly input: readonly number[];
  readonly output: readonly number[];
  /** How many input positions, windows, and positions in a window there are. */
  readonly positions: number;
  readonly count: number;
  readonly size: number;
  /** For each window and offset, the input position. The value `positions` stands for padding. */
  readonly index: Int32Array;
}

const CACHED_WINDOWS = 64;
const cache = new Map<string, Windows>();

/** The windows over a tensor shaped [batch, ...spatial, channels]. Margins need `outputShape`, for their rounding. */
export function windowsOver(
  shape: readonly number[],
  options: WindowOptions,
  outputShape?: readonly number[],
): Windows {
  const [input, output] = [shape.slice(1, -1), outputShape?.slice(1, -1)];
  const key = JSON.stringify([input, output, options.size, options.strides, options.dilations, options.pad]);
  const windows = cache.get(key) ?? layOut(input, options, output);
  if (cache.size === CACHED_WINDOWS) cache.clear();
  cache.set(key, windows);
  return windows;
}

function layOut(input: number[], options: WindowOptions, knownOutput: number[] | undefined): Windows {
  const { pad } = options;
  const output: number[] = [];
  let table = [[0]];
  for (const [axis, length] of input.entries()) {
    const [size, stride, dilation] = [options.size, options.strides, options.dilations ?? 1].map((value) =>
      typeof value === "number" ? value : (value[axis] ?? value[0]),
    );
    const span = (size - 1) * dilation + 1;
    const count = knownOutput?.[axis] ?? Math.ceil((pad === "same" ? length : length - span + 1) / stride);
    const overhang = (count - 1) * stride + span - length;
    // Where the windows fall short of the input, TensorFlow.js centres them in 3-d, and starts at the edge otherwise.
    const samePadding = Math.floor((input.length === 3 ? overhang : Math.max(overhang, 0)) / 2);
    const margin = typeof pad === "object" ? pad[axis + 1][0] : typeof pad === "number" ? pad : 0;
    const before = pad === "same" ? samePadding : margin;
    const extend = (outer: number, window: number): number[] =>
      Array.from({ length: size }, (_, offset) => {
        const position = window * stride + offset * dilation - before;
        return outer < 0 || position < 0 || position >= length ? -1 : outer * length + position;
      });
    table = table.flatMap((row) => Array.from({ length: count }, (_, i) => row.flatMap((outer) => extend(outer, i))));
    output.push(count);
  }
  const positions = tf.util.sizeFromShape(input);
  const index = Int32Array.from(table.flat(), (position) => (position < 0 ? positions : position));
  return { input, output, positions, count: table.length, size: table[0].length, index };
}

/** From [batch, ...input, channels] to [batch · windows, window size · channels], with zeros for padding. */
export function unfold(x: tf.Tensor, windows: Windows): tf.Tensor {
  return tf.customGrad(() => ({
    value: isOnHost() ? unfoldOnHost(x, windows) : unfoldOnDevice(x, windows),
    gradFunc: (dy) => fold(dy, windows),
  }))(x);
}

/** The transpose of `unfold`: adds each patch back where it came from. */
export function fold(patches: tf.Tensor, windows: Windows): tf.Tensor {
  const [rows, cols] = patches.shape;
  const shape = [rows / windows.count, ...windows.input, cols / windows.size];
  return tf.customGrad(() => ({
    value: isOnHost() ? foldOnHost(patches, windows, shape) : foldOnDevice(patches, windows, shape),
    gradFunc: (dy) => unfold(dy, windows),
  }))(patches);
}

function unfoldOnHost(x: tf.Tensor, { index, positions, count, size }: Windows): tf.Tensor {
  const [batch, channels] = [x.shape[0], x.shape[x.rank - 1]];
  return computeOnHost([batch * count, size * channels], [x], (patches, values) => {
    for (let n = 0, to = 0; n < batch; n++) {
      for (let i = 0; i < index.length; i++, to += channels) {
        if (index[i] === positions) continue;
        const from = (n * positions + index[i]) * channels;
        for (let c = 0; c < channels; c++) patches[to + c] = values[from + c];
      }
    }
  });
}

function foldOnHost(patches: tf.Tensor, { index, positions }: Windows, shape: number[]): tf.Tensor {
  const [batch, channels] = [shape[0], shape[shape.length - 1]];
  return computeOnHost(shape, [patches], (sums, values) => {
    for (let n = 0, from = 0; n < batch; n++) {
      for (let i = 0; i < index.length; i++, from += channels) {
        if (index[i] === positions) continue;
        const to = (n * positions + index[i]) * channels;
        for (let c = 0; c < channels; c++) sums[to + c] += values[from + c];
      }
    }
  });
}

function unfoldOnDevice(x: tf.Tensor, { index, positions, count }: Windows): tf.Tensor {
  const [batch, channels] = [x.shape[0], x.shape[x.rank - 1]];
  const padded = tf.concat([tf.reshape(x, [batch, positions, channels]), tf.zeros([batch, 1, channels])], 1);
  return tf.reshape(tf.gather(padded, tf.tensor1d(index, "int32"), 1), [batch * count, -1]);
}

function foldOnDevice(patches: tf.Tensor, { index, positions }: Windows, shape: number[]): tf.Tensor {
  const [batch, channels] = [shape[0], shape[shape.length - 1]];
  const terms = tf.transpose(tf.reshape(patches, [batch, index.length, channels]), [1, 0, 2]);
  const sums = tf.scatterND(tf.tensor2d(index, [index.length, 1], "int32"), terms, [positions + 1, batch, channels]);
  return tf.reshape(tf.transpose(tf.slice(sums, 0, positions), [1, 0, 2]), shape);
}
