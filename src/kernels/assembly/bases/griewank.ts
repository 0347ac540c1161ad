import { sinPiSquared } from "../shared/elementary";
import { add, mul, mulAdd, splat, sub } from "../shared/lanes";
import { addTo, PAIR } from "./batch";

/** 1 + Σ vᵢ²/4000 − Π cos(vᵢ/√i) */
export function griewank(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize, work: usize): void {
  for (let i: u32 = 0; i < size; i++) store<f64>(work + i * 8, (scale * (0.5 / Math.PI)) / sqrt<f64>(<f64>(i + 1)));
  for (; sums < end; sums += PAIR, z += stride) {
    let squares = splat(0);
    let product = splat(1);
    for (let i: u32 = 0; i < size; i++) {
      const unscaled = v128.load(z + i * PAIR);
      const ripple = sinPiSquared(mul(unscaled, v128.load64_splat(work + i * 8)));
      squares = mulAdd(unscaled, unscaled, squares);
      product = mul(product, sub(splat(1), add(ripple, ripple)));
    }
    addTo(sums, mulAdd(squares, splat((scale * scale) / 4000), sub(splat(1), product)));
  }
}
