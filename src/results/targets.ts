import { pow } from "../math/elementary.js";

const STEPS = 50;

/** 50 targets from `top` down, each 10^0.22 below the last. `top` is a literal so that the round ones are exact. */
function elevenDecades(top: number): number[] {
  return Array.from({ length: STEPS }, (_, k) => (k === 0 ? top : top * pow(10, (-11 * k) / STEPS)));
}

/** The 51 errors that a score counts: 10^3, 10^2.78, ..., 10^-8. An error reaches a target that it does not exceed. */
export const TARGETS: readonly number[] = [...elevenDecades(1e3), 1e-8];

/** The same ladder from 10^14 to 10^-19, so that a trace also shows the first descent and a tighter tolerance. */
export const TRACE_TARGETS: readonly number[] = [1e14, 1e3, 1e-8].flatMap(elevenDecades).concat(1e-19);

/** The share of `TARGETS` that an error reaches. */
export function shareOfTargets(error: number | null): number {
  return error === null ? 0 : TARGETS.filter((target) => error <= target).length / TARGETS.length;
}
