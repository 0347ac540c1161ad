import { sinPiSquared } from "../shared/elementary";
import { add, mulAdd, splat } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** Σ (vᵢ² − 10 cos 2πvᵢ + 10), which is Σ vᵢ² + 20 Σ sin² πvᵢ. */
export function rastrigin(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let squares = splat(0);
    let ripples = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      const v = coordinate(z, i, scale);
      squares = mulAdd(v, v, squares);
      ripples = add(ripples, sinPiSquared(v));
    }
    addTo(sums, mulAdd(splat(20), ripples, squares));
  }
}
