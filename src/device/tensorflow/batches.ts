// How rows travel to the device: in few different sizes, and in slices that fit its buffers.
import tf = require("@tensorflow/tfjs-core");

import { powerOfTwoBelow } from "../../math/precision.js";

/**
 * Entries in the largest tensor of a slice: 16 MB, of which a function may hold some dozens at once. With rows counted
 * at their padded length, it also keeps their number within what WebGPU can dispatch.
 */
const SLICE_ENTRIES = 1 << 22;

/**
 * Rounds a length up to a multiple of 16, or by at most a quarter. The WebGPU backend compiles shaders for each kind
 * of shape, and keeps every buffer for reuse at the very same size, so memory would grow with each new size of batch.
 */
export function padded(length: number): number {
  const step = Math.max(16, powerOfTwoBelow(length) / 4);
  return Math.ceil(length / step) * step;
}

/**
 * Stacks what `build` makes of consecutive ranges of `rows`, freeing each range's working tensors before the next.
 * A row takes `entriesPerRow` in the largest of those. The last range may run past `rows`, as padding.
 */
export function inSlices(
  rows: number,
  entriesPerRow: number,
  build: (start: number, count: number) => tf.Tensor,
): tf.Tensor {
  const step = Math.max(1, powerOfTwoBelow(SLICE_ENTRIES / entriesPerRow));
  const slices: tf.Tensor[] = [];
  for (let start = 0; start < rows; start += step) {
    slices.push(tf.tidy(() => build(start, Math.min(step, padded(rows - start)))));
  }
  return tf.concat(slices);
}
