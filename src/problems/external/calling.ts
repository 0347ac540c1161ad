// Calling a user's function on a batch. It gets copies, which it may keep or change, and what it returns is checked.
import type { Awaitable } from "../../support/awaitable.js";
import { isList, show } from "../../support/user-values.js";

export type Objective = (x: Float64Array) => number | PromiseLike<number>;
export type Gradient = (x: Float64Array) => ArrayLike<number> | PromiseLike<ArrayLike<number>>;

/** A value is worth saving by itself if the objective gives fewer than one in this time. */
export const SLOW_VALUE_MS = 5;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";

function checkedNumber(value: unknown): number {
  if (typeof value === "number") return value;
  throw new TypeError(`The objective returned ${show(value)}. It must return a number, or a promise of one.`);
}

/** Copies a user's list into `out`. `source` says where it came from: "The gradient". */
export function copyNumbers(list: unknown, out: Float64Array, source: string): void {
  const entries = isList(list) ? list : undefined;
  if (entries?.length !== out.length) {
    const given = entries ? `${entries.length} values` : show(list);
    throw new TypeError(`${source} gave ${given}, where a list of ${out.length} numbers is needed.`);
  }
  for (let i = 0; i < out.length; i++) {
    const entry = entries[i];
    if (typeof entry !== "number") throw new TypeError(`${source} gave ${show(entry)} at index ${i}, not a number.`);
    out[i] = entry;
  }
}

export function copyRows(points: Float64Array, dim: number): Float64Array[] {
  return Array.from({ length: points.length / dim }, (_, row) => points.slice(row * dim, (row + 1) * dim));
}

/**
 * Fills `values` by `valueAt(row, lane)`, with at most `concurrency` promises under way, each in a lane of its own.
 * After a failure no more start; once all have settled, the failure of the first row is thrown.
 */
export function fillValues(
  values: Float64Array,
  concurrency: number,
  valueAt: (row: number, lane: number) => unknown,
  onValue: (row: number) => void,
): Awaitable<void> {
  let next = 0;
  let failure: { row: number; error: unknown } | undefined;
  const store = (row: number, value: unknown): void => {
    values[row] = checkedNumber(value);
    onValue(row);
  };
  const runLane = async (lane: number, started?: PromiseLike<unknown>): Promise<void> => {
    let row = next - 1;
    try {
      if (started) store(row, await started);
      while (next < values.length && !failure) {
        row = next++;
        store(row, await valueAt(row, lane));
      }
    } catch (error) {
      if (!failure || row < failure.row) failure = { row, error };
    }
  };
  // A function that returns plain numbers never costs a promise.
  while (next < values.length) {
    const row = next++;
    const value = valueAt(row, 0);
    if (isThenable(value)) {
      const length = Math.min(concurrency, values.length - row);
      return Promise.all(Array.from({ length }, (_, lane) => runLane(lane, lane === 0 ? value : undefined))).then(
        () => {
          if (failure) throw failure.error;
        },
      );
    }
    store(row, value);
  }
}

/** As `fillValues`, and says of each value whether it was slow. */
export function fillTimedValues(
  values: Float64Array,
  concurrency: number,
  valueAt: (row: number, lane: number) => unknown,
  onValue: (row: number, isSlow: boolean) => void,
): Awaitable<void> {
  const starts = new Float64Array(values.length);
  const start = (row: number, lane: number): unknown => {
    starts[row] = performance.now();
    return valueAt(row, lane);
  };
  return fillValues(values, concurrency, start, (row) =>
    onValue(row, performance.now() - starts[row] >= SLOW_VALUE_MS * concurrency),
  );
}
