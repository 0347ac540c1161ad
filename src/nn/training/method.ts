import type { Totals } from "../curvature/totals.js";
import type { Objective } from "../recording/objective.js";
import type { Work } from "../work.js";

/** The algorithm of one optimizer, bound to one network. It always sees the mean loss, whichever the user has. */
export interface Method<State = unknown> {
  /** How many workers are given each shard. Default 1. */
  readonly sampleGroups?: number;
  /** Looks at a batch without changing the weights or the state. `track` is false if curvature is not to learn from it. */
  measure(objective: Objective, track: boolean): Work<Totals>;
  /** Takes the step, given finite totals. There is no objective if the user has split the step in two. */
  update(totals: Totals, objective: Objective | undefined): Work;
  /** A copy of all that decides the future, but for the weights. */
  save(): State;
  load(state: State): void;
  dispose(): void;
}

/** Σ xᵢyᵢ over the first `length` entries. */
export function dot(x: Float64Array, y: Float64Array, length: number = x.length): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += x[i] * y[i];
  return sum;
}

/** x ← a · x + b · y, over the first `length` entries. */
export function blend(a: number, x: Float64Array, b: number, y: Float64Array, length: number = x.length): Float64Array {
  for (let i = 0; i < length; i++) x[i] = a * x[i] + b * y[i];
  return x;
}
