import type { Arena } from "../math/arena.js";
import type { Products } from "../math/products.js";
import type { Random } from "../math/random.js";
import type { Awaitable } from "../support/awaitable.js";

/**
 * An algorithm that proposes batches and learns their values. The trial loop owns the budget, the bounds, NaN and the
 * best point so far. When a population is sharded, every worker holds a copy that is told the same values.
 */
export interface Optimizer {
  /**
   * One or more points, row-major. The buffer stays the optimizer's; the caller moves coordinates into the box and
   * rounds them to `--dtype` in place, so at `tell` it holds the points that were really evaluated.
   */
  ask(): Awaitable<Float64Array>;
  /** The values of the whole batch, with Infinity for NaN. A batch that the budget cuts short is never told. */
  tell(values: Float64Array): Awaitable<void>;
  /** True if the batch just asked for will be differenced, so that a float32 device leaves it to the host. */
  readonly needsExactValues?: boolean;
  /** Steps finished, which `--max-steps` caps. If absent, each `tell` is a step. */
  readonly steps?: number;
  /** Set to end the trial before the budget does. */
  readonly stopReason?: string;
  /** A copy of all that decides the future. It is taken before the first `ask` or after a `tell`. */
  saveState?(): OptimizerState;
  /** Continues, bit for bit, from the state of an optimizer made with the same context and knobs. */
  loadState?(state: OptimizerState): void;
}

/** Plain data that survives structured cloning: numbers, strings, typed arrays, and arrays and objects of those. */
export type OptimizerState = Record<string, unknown>;

export interface OptimizerContext {
  readonly dim: number;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The evaluations that the trial may spend: a horizon for schedules, not a limit to enforce. */
  readonly budget: number;
  /** Where the user wants the search to begin, if anywhere. It is a member of the first batch. */
  readonly start?: Float64Array;
  /** Keyed by seed, problem and run. */
  readonly random: Random;
  /** Freed when the trial ends. */
  readonly arena: Arena;
  readonly products: Products;
  readonly team: Team;
  /** The problem's own gradient, if it has one. */
  readonly gradient?: (point: Float64Array, gradient: Float64Array) => Awaitable<void>;
  /** Writes an event, such as a raised damping, to the job's log. */
  log(message: string, details?: Record<string, unknown>): void;
}

/** The workers that share one population. All of them make the same calls in the same order. */
export interface Team {
  /** The rows of a population of `count` that fall to this worker. It may be empty. */
  shard(count: number): { readonly start: number; readonly end: number };
  /** Each worker has written its shard of `count` equally long rows; afterwards each has them all. */
  gatherRows(rows: Float64Array, count: number): Awaitable<void>;
  /** Replaces `values` by their sum over the workers. For the same bits in any team, that sum must be exact. */
  sum(values: Float64Array): Awaitable<void>;
}

export const SOLO: Team = { shard: (count) => ({ start: 0, end: count }), gatherRows() {}, sum() {} };

export type KnobValue = number | boolean | string;

/** A setting. Its type is that of its default. */
export interface Knob {
  readonly default: KnobValue;
  readonly description: string;
  /** Inclusive limits, for a number. */
  readonly min?: number;
  readonly max?: number;
  readonly integer?: boolean;
  /** The allowed values, for a string. */
  readonly choices?: readonly string[];
}

export interface OptimizerDefinition<Knobs = Record<string, KnobValue>> {
  readonly name: string;
  readonly description: string;
  readonly knobs: { readonly [Name in keyof Knobs]: Knob };
  /** `knobs` is complete and each is within its limits. */
  create(context: OptimizerContext, knobs: Knobs): Optimizer;
  /** Throws a UsageError for knobs that contradict each other or the dimension. Called before any work. */
  check?(knobs: Knobs, dim: number): void;
  /** About how many bytes a trial holds, so that a job that cannot fit is refused before it starts. */
  memory?(knobs: Knobs, dim: number): number;
}
