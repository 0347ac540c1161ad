import { add, mul, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";
import { sinPiPass } from "./passes";

const PEAK: f64 = 418.9828872724338;
const PEAK_AT: f64 = 420.9687462275036;

/**
 * The competitions' modified Schwefel function: Σ (PEAK − u sin √|u|), with u = v + PEAK_AT. Beyond ±500, |u| is folded
 * back to 500 − (|u| mod 500) and ((|u| − 500)/100)²/n is added.
 */
export function schwefel(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize, work: usize): void {
  const toHeights = (end - sums) * size;
  let at = work;
  for (let sum = sums; sum < end; sum += PAIR, z += stride) {
    let excesses = splat(0);
    for (let i: u32 = 0; i < size; i++, at += PAIR) {
      const u = add(coordinate(z, i, scale), splat(PEAK_AT));
      const magnitude = f64x2.abs(u);
      const isOutside = f64x2.gt(magnitude, splat(500));
      const wall = mulAdd(f64x2.floor(mul(magnitude, splat(1.0 / 500))), splat(500), splat(500));
      const folded = f64x2.abs(sub(v128.and(isOutside, wall), magnitude));
      v128.store(at, f64x2.sqrt(folded));
      v128.store(at + toHeights, v128.or(folded, v128.xor(u, magnitude)));
      excesses = add(excesses, square(v128.and(isOutside, sub(magnitude, splat(500)))));
    }
    addTo(sum, mul(excesses, splat(1e-4 / <f64>size)));
  }
  sinPiPass(work, at, 1 / Math.PI);
  for (at = work; sums < end; sums += PAIR) {
    let sum = splat(0);
    for (let i: u32 = 0; i < size; i++, at += PAIR)
      sum = add(sum, sub(splat(PEAK), mul(v128.load(at + toHeights), v128.load(at))));
    addTo(sums, sum);
  }
}
