import { add, mul, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** The sum of different powers: Σ |vᵢ|ⁱ. */
export function powers(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let sum = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      let factor = f64x2.abs(coordinate(z, i, scale));
      let power = factor;
      for (let bits = i; bits > 0; bits >>= 1, factor = square(factor)) {
        if (bits & 1) power = mul(power, factor);
      }
      sum = add(sum, power);
    }
    addTo(sums, sum);
  }
}
