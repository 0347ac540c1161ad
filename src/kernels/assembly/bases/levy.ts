import { sinPiSquared } from "../shared/elementary";
import { add, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

// sin² πw₁ + Σ (wᵢ − 1)² (1 + 10 sin²(πwᵢ + 1)) + (wₙ − 1)² (1 + sin² 2πwₙ), summed over i < n.

/** With w = 1 + (v − 1)/4, as in CEC 2017. The minimiser is (1, …, 1). */
export function levy17(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  addLevy(z, size, stride, scale / 4, sums, end, splat(0.25));
}

/** With w = 1 + v/4, as in CEC 2022. */
export function levy22(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  addLevy(z, size, stride, scale / 4, sums, end, splat(0));
}

/** In terms of d = w − 1 = scale · z − centre, which gives the same squared sines as w. */
function addLevy(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize, centre: v128): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let d = sub(coordinate(z, 0, scale), centre);
    let sum = sinPiSquared(d);
    for (let i: u32 = 1; i < size; i++) {
      sum = mulAdd(square(d), mulAdd(splat(10), sinPiSquared(add(d, splat(1 / Math.PI))), splat(1)), sum);
      d = sub(coordinate(z, i, scale), centre);
    }
    addTo(sums, mulAdd(square(d), add(splat(1), sinPiSquared(add(d, d))), sum));
  }
}
