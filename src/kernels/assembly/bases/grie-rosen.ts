import { sinPiSquared } from "../shared/elementary";
import { add, mul, mulAdd, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";
import { valley } from "./rosenbrock";

/** Griewank of Rosenbrock: Σ (t²/4000 − cos t + 1), where t is the `valley` of each pair of cyclic neighbours. */
export function grieRosen(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let sum = splat(0);
    let v = coordinate(z, size - 1, scale);
    for (let i: u32 = 0; i < size; i++) {
      const next = coordinate(z, i, scale);
      const t = valley(v, next);
      const ripple = sinPiSquared(mul(t, splat(0.5 / Math.PI)));
      sum = add(sum, mulAdd(square(t), splat(1.0 / 4000), add(ripple, ripple)));
      v = next;
    }
    addTo(sums, sum);
  }
}
