import { sinPiSquared } from "../shared/elementary";
import { add, div, mul, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** Σ (½ + (sin² √q − ½)/(1 + q/1000)²), where q is the sum of the squares of each pair of cyclic neighbours. */
export function schafferF6(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let sum = splat(0);
    let previous = square(coordinate(z, size - 1, scale));
    for (let i: u32 = 0; i < size; i++) {
      const current = square(coordinate(z, i, scale));
      const q = add(previous, current);
      const ripple = sub(sinPiSquared(mul(f64x2.sqrt(q), splat(1 / Math.PI))), splat(0.5));
      sum = add(sum, div(ripple, square(mulAdd(q, splat(0.001), splat(1)))));
      previous = current;
    }
    addTo(sums, add(sum, splat(0.5 * <f64>size)));
  }
}
