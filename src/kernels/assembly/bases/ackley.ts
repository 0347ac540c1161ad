import { expBounded, sinPiSquared } from "../shared/elementary";
import { add, mul, mulAdd, splat, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** 20 − 20 exp(−0.2 √(mean of vᵢ²)) + e − exp(mean of cos 2πvᵢ) */
export function ackley(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  const share = 1 / <f64>size;
  for (; sums < end; sums += PAIR, z += stride) {
    let squares = splat(0);
    let ripples = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      const v = coordinate(z, i, scale);
      squares = mulAdd(v, v, squares);
      ripples = add(ripples, sinPiSquared(v));
    }
    const decay = f64x2.pmax(mul(splat(-0.2), f64x2.sqrt(mul(squares, splat(share)))), splat(-700));
    const funnel = sub(splat(1), expBounded(decay));
    const roughness = sub(splat(1), expBounded(mul(ripples, splat(-2 * share))));
    addTo(sums, mulAdd(splat(20), funnel, mul(splat(Math.E), roughness)));
  }
}
