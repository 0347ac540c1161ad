import { add, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** 100 (u² − u′)² + (u − 1)² at u = v + 1 and u′ = next + 1, in a form that loses no digits near 0. */
export function valley(v: v128, next: v128): v128 {
  const v2 = square(v);
  return mulAdd(splat(100), square(add(v2, sub(add(v, v), next))), v2);
}

/** The sum of `valley` over neighbours. The minimiser is 0, not the textbook's (1, …, 1). */
export function rosenbrock(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let sum = splat(0);
    let v = coordinate(z, 0, scale);
    for (let i: u32 = 1; i < size; i++) {
      const next = coordinate(z, i, scale);
      sum = add(sum, valley(v, next));
      v = next;
    }
    addTo(sums, sum);
  }
}
