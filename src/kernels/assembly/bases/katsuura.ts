import { expBounded, logPositive } from "../shared/elementary";
import { add, div, mul, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** From the distance to a grid of some spacing, to the distance to the grid with half of it, `spacing`. */
function halved(distance: v128, spacing: f64): v128 {
  return f64x2.pmin(distance, sub(splat(spacing), distance));
}

/** Σ |2ʲt − round(2ʲt)|/2ʲ for j from 0 to 3: the distances from t to the grids of spacing 2⁻ʲ. */
function fourDistances(t: v128): v128 {
  const first = f64x2.abs(sub(t, f64x2.nearest(t)));
  const third = halved(halved(first, 0.5), 0.25);
  // A distance and the next add up to twice the smaller of that distance and a quarter of its spacing.
  const half = add(f64x2.pmin(first, splat(0.25)), f64x2.pmin(third, splat(0.0625)));
  return add(half, half);
}

/** Σ |2ʲt − round(2ʲt)|/2ʲ for j from 1 to 32. */
function roughness(t: v128): v128 {
  let sum = splat(0);
  let scaled = mul(t, splat(536870912));
  for (let j = 29; j > 0; j -= 4) {
    sum = mulAdd(sum, splat(0.0625), fourDistances(scaled));
    scaled = mul(scaled, splat(0.0625));
  }
  return mul(sum, splat(0.5));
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
