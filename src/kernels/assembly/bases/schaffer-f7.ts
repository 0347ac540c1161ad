import { expBounded, logPositive, sinPiSquared } from "../shared/elementary";
import { add, mul, mulAdd, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** The square of the mean of √t (1 + sin²(50 t^0.2)), where t is the norm of each pair of neighbours; 0 if n is 1. */
export function schafferF7(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  const share = splat(1 / <f64>max<u32>(size - 1, 1));
  for (; sums < end; sums += PAIR, z += stride) {
    let sum = splat(0);
    let previous = square(coordinate(z, 0, scale));
    for (let i: u32 = 1; i < size; i++) {
      const current = square(coordinate(z, i, scale));
      const q = add(previous, current);
      // Where q is too small for the logarithm, the result is still finite, and the root makes the term vanish.
      const phase = mul(splat(50 / Math.PI), expBounded(mul(splat(0.1), logPositive(q))));
      sum = mulAdd(f64x2.sqrt(f64x2.sqrt(q)), add(splat(1), sinPiSquared(phase)), sum);
      previous = current;
    }
    addTo(sums, square(mul(sum, share)));
  }
}
