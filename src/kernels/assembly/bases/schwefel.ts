import { sinPi } from "../shared/elementary";
import { add, choose, mul, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

const PEAK: f64 = 418.9828872724338;
const PEAK_AT: f64 = 420.9687462275036;

/**
 * The competitions' modified Schwefel function: Σ (PEAK − u sin √|u|), with u = v + PEAK_AT. Beyond ±500, |u| is folded
 * back to 500 − (|u| mod 500) and ((|u| − 500)/100)²/n is added.
 */
export function schwefel(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  const penalty = splat(1e-4 / <f64>size);
  for (; sums < end; sums += PAIR, z += stride) {
    let sum = splat(0);
    let excesses = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      const u = add(coordinate(z, i, scale), splat(PEAK_AT));
      const magnitude = f64x2.abs(u);
      const wall = mulAdd(f64x2.floor(mul(magnitude, splat(1.0 / 500))), splat(500), splat(500));
      const folded = f64x2.abs(sub(wall, magnitude));
      const inside = choose(f64x2.le(magnitude, splat(500)), magnitude, folded);
      const signed = v128.or(inside, v128.xor(u, magnitude));
      sum = add(sum, sub(splat(PEAK), mul(signed, sinPi(mul(f64x2.sqrt(inside), splat(1 / Math.PI))))));
      excesses = add(excesses, square(f64x2.pmax(sub(magnitude, splat(500)), splat(0))));
    }
    addTo(sums, mulAdd(excesses, penalty, sum));
  }
}
