import { mulAdd, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR, sumOfSquares } from "./batch";

/** The bent cigar: v₁² + 10⁶ Σ vᵢ², over i ≥ 2. */
export function cigar(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    addTo(sums, mulAdd(splat(1e6 * scale * scale), sumOfSquares(z, 1, size), square(coordinate(z, 0, scale))));
  }
}
