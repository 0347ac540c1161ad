import { sinPiSquared } from "../shared/elementary";
import { add, mul, mulAdd, splat, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** 1 + Σ vᵢ²/4000 − Π cos(vᵢ/√i) */
export function griewank(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let squares = splat(0);
    let product = splat(1);
    for (let i: u32 = 0; i < size; i++) {
      const v = coordinate(z, i, scale);
      const ripple = sinPiSquared(mul(v, splat(0.5 / Math.PI / sqrt<f64>(<f64>(i + 1)))));
      squares = mulAdd(v, v, squares);
      product = mul(product, sub(splat(1), add(ripple, ripple)));
    }
    addTo(sums, mulAdd(squares, splat(1.0 / 4000), sub(splat(1), product)));
  }
}
