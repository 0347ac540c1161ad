// Operations on `count` consecutive float64 numbers.
import { add, laneSum, mul, mulAdd, splat } from "./lanes";

/** Quicker than memory.copy, which leaves WebAssembly and, on shared memory, moves a word at a time. */
export function copy(from: usize, to: usize, count: u32): void {
  const pairs = (count & ~1) * 8;
  for (let i: usize = 0; i < pairs; i += 16) v128.store(to + i, v128.load(from + i));
  if (count & 1) store<f64>(to + pairs, load<f64>(from + pairs));
}

export function dot(x: usize, y: usize, count: u32): f64 {
  const bytes = count * 8;
  let even = splat(0);
  let odd = splat(0);
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    even = mulAdd(v128.load(x + i), v128.load(y + i), even);
    odd = mulAdd(v128.load(x + i, 16), v128.load(y + i, 16), odd);
  }
  let sum = laneSum(add(even, odd));
  for (; i < bytes; i += 8) sum += load<f64>(x + i) * load<f64>(y + i);
  return sum;
}

/** out = a · x + b · y. `out` may be x or y. */
export function combine(a: f64, x: usize, b: f64, y: usize, out: usize, count: u32): void {
  const pairs = (count & ~1) * 8;
  const aa = splat(a);
  const bb = splat(b);
  for (let i: usize = 0; i < pairs; i += 16) {
    v128.store(out + i, mulAdd(aa, v128.load(x + i), mul(bb, v128.load(y + i))));
  }
  if (count & 1) store<f64>(out + pairs, a * load<f64>(x + pairs) + b * load<f64>(y + pairs));
}

/** y += a · x. */
export function addScaled(a: f64, x: usize, y: usize, count: u32): void {
  const pairs = (count & ~1) * 8;
  const aa = splat(a);
  for (let i: usize = 0; i < pairs; i += 16) v128.store(y + i, mulAdd(aa, v128.load(x + i), v128.load(y + i)));
  if (count & 1) store<f64>(y + pairs, a * load<f64>(x + pairs) + load<f64>(y + pairs));
}

/** out = a · x. `out` may be x. */
export function scale(a: f64, x: usize, out: usize, count: u32): void {
  const pairs = (count & ~1) * 8;
  const aa = splat(a);
  for (let i: usize = 0; i < pairs; i += 16) v128.store(out + i, mul(aa, v128.load(x + i)));
  if (count & 1) store<f64>(out + pairs, a * load<f64>(x + pairs));
}
