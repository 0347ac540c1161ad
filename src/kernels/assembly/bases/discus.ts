import { mul, mulAdd, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR, sumOfSquares } from "./batch";

/** 10⁶ v₁² + Σ vᵢ², over i ≥ 2. */
export function discus(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    const rest = mul(splat(scale * scale), sumOfSquares(z, 1, size));
    addTo(sums, mulAdd(splat(1e6), square(coordinate(z, 0, scale)), rest));
  }
}
