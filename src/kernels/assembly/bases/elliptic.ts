import { expBounded } from "../shared/elementary";
import { mul, mulAdd, splat, square } from "../shared/lanes";
import { addTo, PAIR } from "./batch";

/** Σ 10^(6(i − 1)/(n − 1)) vᵢ², and v₁² if n is 1. */
export function elliptic(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  const ratio = expBounded(splat((6 * Math.LN10) / <f64>max<u32>(size - 1, 1)));
  const ratioSquared = square(ratio);
  for (; sums < end; sums += PAIR, z += stride) {
    // Horner's rule, from the last coordinate, for the odd and the even ones side by side.
    let odd = size & 1 ? square(v128.load(z + (size - 1) * PAIR)) : splat(0);
    let even = splat(0);
    for (let at = z + (size & ~1) * PAIR; at > z; ) {
      at -= 2 * PAIR;
      odd = mulAdd(odd, ratioSquared, square(v128.load(at)));
      even = mulAdd(even, ratioSquared, square(v128.load(at, PAIR)));
    }
    addTo(sums, mul(splat(scale * scale), mulAdd(even, ratio, odd)));
  }
}
