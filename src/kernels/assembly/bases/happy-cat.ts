import { add, div, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

// Both are defined on u = v − 1, by r = Σ uᵢ² and t = Σ uᵢ, and share the term (r/2 + t)/n + ½, which is Σ vᵢ²/2n.
// The roots magnify rounding near the minimiser, so r and t are summed as the competitions' code sums them.

/** |r − n|^¼ + (r/2 + t)/n + ½ */
export function happyCat(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  addCusps(z, size, stride, scale, sums, end, false);
}

/** |r² − t²|^½ + (r/2 + t)/n + ½ */
export function hgBat(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  addCusps(z, size, stride, scale, sums, end, true);
}

function addCusps(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize, isBat: bool): void {
  const n = splat(<f64>size);
  for (; sums < end; sums += PAIR, z += stride) {
    let r = splat(0);
    let t = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      const u = sub(coordinate(z, i, scale), splat(1));
      r = mulAdd(u, u, r);
      t = add(t, u);
    }
    const radicand = isBat ? f64x2.abs(sub(square(r), square(t))) : f64x2.sqrt(f64x2.abs(sub(r, n)));
    addTo(sums, add(f64x2.sqrt(radicand), add(div(mulAdd(r, splat(0.5), t), n), splat(0.5))));
  }
}
