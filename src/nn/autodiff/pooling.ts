// Pooling in two or three dimensions, and its gradients as linear maps between a layer's output and its input.
import * as tf from "@tensorflow/tfjs-core";
import { computeOnHost } from "./host.js";
import { fold, unfold, type WindowOptions, type Windows, windowsOver } from "./patches.js";

export interface PoolAttributes extends Pick<WindowOptions, "strides" | "pad"> {
  readonly filterSize: WindowOptions["size"];
}

export type PoolKind = "max" | "average";

export function maxPool(input: tf.Tensor, outputShape: number[], attributes: PoolAttributes): tf.Tensor {
  return tf.reshape(tf.max(candidatesOf(input, poolWindows(input, outputShape, attributes)), 1), outputShape);
}

/** The gradient at `input`, given the gradient `dy` at the output. */
export function poolBackward(kind: PoolKind, dy: tf.Tensor, input: tf.Tensor, attributes: PoolAttributes): tf.Tensor {
  const windows = poolWindows(input, dy.shape, attributes);
  const rows = input.shape[0] * windows.count;
  const spread = tf.mul(tf.reshape(dy, [rows, 1, -1]), sharesOf(kind, input, windows));
  return fold(tf.reshape(spread, [rows, -1]), windows);
}

/** The transpose of `poolBackward`: how the output moves when the input moves by `dx`. */
export function poolForward(
  kind: PoolKind,
  dx: tf.Tensor,
  input: tf.Tensor,
  outputShape: number[],
  attributes: PoolAttributes,
): tf.Tensor {
  const windows = poolWindows(input, outputShape, attributes);
  return tf.reshape(tf.sum(tf.mul(patchesOf(dx, windows), sharesOf(kind, input, windows)), 1), outputShape);
}

/** `poolBackward` for the maximum, in one sweep over values that are on the host already. */
export function maxPoolBackwardOnHost(dy: tf.Tensor, input: tf.Tensor, attributes: PoolAttributes): tf.Tensor {
  const { index, positions, count, size } = poolWindows(input, dy.shape, attributes);
  const channels = input.shape[input.rank - 1];
  return computeOnHost(input.shape, [input, dy], (sums, values, terms) => {
    for (let n = 0, from = 0; n < input.shape[0]; n++) {
      for (let window = 0; window < count; window++) {
        for (let c = 0; c < channels; c++, from++) {
          let best = -1;
          for (let i = window * size; i < (window + 1) * size; i++) {
            const at = (n * positions + index[i]) * channels + c;
            if (index[i] < positions && (best < 0 || values[at] > values[best])) best = at;
          }
          sums[best] += terms[from];
        }
      }
    }
  });
}

function poolWindows(input: tf.Tensor, outputShape: number[], { filterSize, strides, pad }: PoolAttributes): Windows {
  return windowsOver(input.shape, { size: filterSize, strides, pad }, outputShape);
}

/** [batch · windows, window size, channels]. */
function patchesOf(x: tf.Tensor, windows: Windows): tf.Tensor {
  return tf.reshape(unfold(x, windows), [-1, windows.size, x.shape[x.rank - 1]]);
}

/** The patches, with padding that is never the maximum. */
function candidatesOf(input: tf.Tensor, windows: Windows): tf.Tensor {
  return tf.add(patchesOf(input, windows), tf.mul(tf.sub(patchesOf(tf.ones(input.shape), windows), 1), 3e38));
}

/** The share that each place of a window has in its output. Padding has none. */
function sharesOf(kind: PoolKind, input: tf.Tensor, windows: Windows): tf.Tensor {
  if (kind === "average") {
    const isInside = patchesOf(tf.ones(input.shape), windows);
    return tf.div(isInside, tf.sum(isInside, 1, true));
  }
  const candidates = candidatesOf(input, windows);
  const offsets = tf.reshape(tf.range(0, windows.size, 1, "int32"), [1, -1, 1]);
  return tf.cast(tf.equal(tf.expandDims(tf.argMax(candidates, 1), 1), offsets), "float32");
}
