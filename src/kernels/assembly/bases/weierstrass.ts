import { sinPiSquared } from "../shared/elementary";
import { add, mul, mulAdd, splat, square, sub } from "../shared/lanes";
import { addTo, coordinate, PAIR } from "./batch";

/** From q = 4 sin² x to 4 sin² 3x. */
function tripled(q: v128): v128 {
  return mul(q, square(sub(splat(3), q)));
}

/**
 * Σᵢ Σₖ 2⁻ᵏ (cos 2π3ᵏ(vᵢ + ½) − cos π3ᵏ) for k from 0 to 20, which is Σᵢ Σₖ 2¹⁻ᵏ sin² π3ᵏvᵢ.
 * Each sine yields seven terms by tripling. A tripling can multiply a rounding error by 9, so no more are taken.
 */
export function weierstrass(z: usize, size: u32, stride: u32, scale: f64, sums: usize, end: usize): void {
  for (; sums < end; sums += PAIR, z += stride) {
    let sum = splat(0);
    for (let i: u32 = 0; i < size; i++) {
      const v = coordinate(z, i, scale);
      let low = mul(splat(4), sinPiSquared(v));
      let middle = mul(splat(4), sinPiSquared(mul(v, splat(2187))));
      let high = mul(splat(4), sinPiSquared(mul(v, splat(2187 * 2187))));
      let lows = low;
      let middles = middle;
      let highs = high;
      for (let k = 1; k < 7; k++) {
        low = tripled(low);
        middle = tripled(middle);
        high = tripled(high);
        lows = add(add(lows, lows), low);
        middles = add(add(middles, middles), middle);
        highs = add(add(highs, highs), high);
      }
      sum = add(sum, mulAdd(mulAdd(highs, splat(1.0 / 128), middles), splat(1.0 / 128), lows));
    }
    addTo(sums, mul(sum, splat(1.0 / 128)));
  }
}
