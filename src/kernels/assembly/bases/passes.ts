// Elementary functions over a run of vectors, in place. One loop that does a whole formula stalls on its long chain of
// dependent steps; the same steps in short loops, with the results kept in the work array, take about a quarter less time.
import { expBounded, logPositive, sinPi, sinPiSquared } from "../shared/elementary";
import { mul, splat } from "../shared/lanes";
import { PAIR } from "./batch";

/** x becomes sin(π · factor · x). */
export function sinPiPass(at: usize, end: usize, factor: f64): void {
  for (; at < end; at += PAIR) v128.store(at, sinPi(mul(v128.load(at), splat(factor))));
}

/** x becomes sin²(π · factor · x). */
export function sinPiSquaredPass(at: usize, end: usize, factor: f64): void {
  for (; at < end; at += PAIR) v128.store(at, sinPiSquared(mul(v128.load(at), splat(factor))));
}

/** x becomes x to a power between 0 and 1. An x under 2⁻¹⁰²² counts as about that much. */
export function rootPass(start: usize, end: usize, exponent: f64): void {
  for (let at = start; at < end; at += PAIR) v128.store(at, logPositive(v128.load(at)));
  for (let at = start; at < end; at += PAIR) v128.store(at, expBounded(mul(v128.load(at), splat(exponent))));
}
