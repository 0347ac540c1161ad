// Saving and restoring a flat state: an object of numbers, booleans and typed arrays of fixed length.
import type { OptimizerState } from "./optimizer.js";

const isArray = (value: unknown): value is Float64Array | Int32Array =>
  value instanceof Float64Array || value instanceof Int32Array;

/** A copy that shares no memory with `state`. */
export function snapshot(state: object): OptimizerState {
  return Object.fromEntries(Object.entries(state).map(([key, value]) => [key, isArray(value) ? value.slice() : value]));
}

/** Overwrites `state`, filling its arrays in place, since kernels and views point at them. */
export function restore(state: object, saved: unknown): void {
  const [target, source] = [state, saved] as Record<string, unknown>[];
  for (const [key, value] of Object.entries(target)) {
    const given = source?.[key];
    const fits = isArray(value) ? (given as ArrayLike<number>)?.length === value.length : typeof given === typeof value;
    if (!fits)
      throw new RangeError(`The saved state's "${key}" does not fit this optimizer, its knobs or its dimension.`);
    if (isArray(value)) value.set(given as ArrayLike<number>);
    else target[key] = given;
  }
}
