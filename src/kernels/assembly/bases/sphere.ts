import { mul, splat } from "../shared/lanes";
import { addTo, PAIR, sumOfSquares } from "./batch";

/** Σ vᵢ² */
export function sphere(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    addTo(sums, mul(splat(scale * scale), sumOfSquares(z, 0, size)));
  }
}
