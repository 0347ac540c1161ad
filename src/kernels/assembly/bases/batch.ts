// A base function is called as (z, size, stride, scale, sums, end), and adds g(scale · z) to the sum of each point.
// The two lanes of a vector are two points, so a value never depends on its batch and any size is as quick as an even
// one. A pair's `size` coordinates start at `z`, the next pair's `stride` bytes on. The sums run from `sums` to `end`.
// A function may take one more argument, `work`: an array with room for two numbers for each coordinate of the batch.
import { add, mul, mulAdd, splat } from "../shared/lanes";

/** The bytes in one coordinate, or one sum, of a pair of points. */
export const PAIR: u32 = 16;

export function coordinate(z: usize, index: u32, scale: f64): v128 {
  return mul(v128.load(z + index * PAIR), splat(scale));
}

export function addTo(sum: usize, value: v128): void {
  v128.store(sum, add(v128.load(sum), value));
}

/** Σ zᵢ² from index `first`, in two chains of additions that run side by side. */
export function sumOfSquares(z: usize, first: u32, size: u32): v128 {
  let even = splat(0);
  let odd = splat(0);
  let at = z + first * PAIR;
  const last = z + (size - 1) * PAIR;
  for (; at < last; at += 2 * PAIR) {
    even = mulAdd(v128.load(at), v128.load(at), even);
    odd = mulAdd(v128.load(at, PAIR), v128.load(at, PAIR), odd);
  }
  if (at === last) even = mulAdd(v128.load(at), v128.load(at), even);
  return add(even, odd);
}
