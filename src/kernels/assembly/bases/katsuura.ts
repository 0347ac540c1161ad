import { expBounded, logPositive } from "../shared/elementary";
import { add, div, mul, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** Σ |2ʲt − round(2ʲt)|/2ʲ for j from 1 to 32: the distances from t to ever finer grids. */
function roughness(t: v128): v128 {
  let sum = splat(0);
  let distance = mul(splat(0.5), f64x2.abs(sub(add(t, t), f64x2.nearest(add(t, t)))));
  let spacing = splat(0.25);
  for (let j = 0; j < 32; j++) {
    sum = add(sum, distance);
    distance = f64x2.pmin(distance, sub(spacing, distance));
    spacing = mul(spacing, splat(0.5));
  }
  return sum;
}

/** (10/n²) (Π (1 + i · roughness(vᵢ))^(10/n^1.2) − 1) */
export function katsuura(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  const n = splat(<f64>size);
  const exponent = mul(splat(10), expBounded(mul(splat(-1.2), logPositive(n))));
  for (; sums < end; sums += PAIR, z += stride) {
    let logarithm = splat(0);
    // The product is taken in runs that are too short to overflow.
    for (let i: u32 = 0; i < size; ) {
      let product = splat(1);
      for (const stop = min(size, i + 64); i < stop; i++) {
        product = mul(product, mulAdd(splat(<f64>(i + 1)), roughness(coordinate(z, i, scale)), splat(1)));
      }
      logarithm = add(logarithm, logPositive(product));
    }
    addTo(sums, mul(div(splat(10), square(n)), sub(expBounded(mul(exponent, logarithm)), splat(1))));
  }
}
