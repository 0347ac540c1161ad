import { sinPiSquared } from "../shared/elementary";
import { add, mul, mulAdd, splat, square } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/**
 * Lunacek's bi-Rastrigin: min(Σ tᵢ², n + c Σ (tᵢ + 2.5 − μ)²) + 10 Σ (1 − cos 2π(At)ᵢ), with tᵢ = 2 signᵢ vᵢ.
 * It takes two more arguments: the signs, and A · (signs ∘ z) laid out as z is.
 */
export function lunacek(
  z: usize,
  size: u32,
  stride: u32,
  scale: f64,
  sums: usize,
  end: usize,
  _work: usize,
  signs: usize,
  turned: usize,
): void {
  const n = <f64>size;
  // At n = 1 the formula for c turns negative, so that size takes the value for 2.
  const c = 1 - 1 / (2 * sqrt<f64>(max<f64>(n, 2) + 20) - 8.2);
  const gap = splat(2.5 + sqrt<f64>(5.25 / c));
  for (; sums < end; sums += PAIR, z += stride, turned += stride) {
    let near = splat(0);
    let far = splat(0);
    let ripples = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      const t = mul(coordinate(z, i, 2 * scale), v128.load64_splat(signs + i * 8));
      near = mulAdd(t, t, near);
      far = add(far, square(add(t, gap)));
      ripples = add(ripples, sinPiSquared(coordinate(turned, i, 2 * scale)));
    }
    addTo(sums, mulAdd(splat(20), ripples, f64x2.min(near, mulAdd(splat(c), far, splat(n)))));
  }
}
