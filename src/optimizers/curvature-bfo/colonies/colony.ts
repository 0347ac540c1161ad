import type { Awaitable } from "../../../support/awaitable.js";
import type { OptimizerContext, OptimizerState } from "../../optimizer.js";
import type { CurvatureBfoKnobs } from "../knobs.js";

/** Bacteria that search one group of the variables in one way, from one start, until they are spent. */
export interface Colony {
  ask(): Awaitable<Float64Array>;
  tell(values: Float64Array): Awaitable<void>;
  /** True while the next batch belongs to the same chemotaxis step. */
  readonly isSwimming: boolean;
  readonly isSpent: boolean;
  /** How far apart its values lie: a measure of what it may still gain. */
  readonly spread: number;
  /** How far its bacteria now reach, as a share of the range. */
  readonly stepSize: number;
  /** The root of its metric, if it has one. */
  readonly shape?: Float64Array;
  /** Adds `change` to the values that it holds, after another group's gain has lowered the whole objective. */
  shift(change: number): void;
  saveState(): OptimizerState;
  loadState(saved: OptimizerState): void;
}

/** A trial's context narrowed to the group: `budget` is the colony's allowance, and the box is in its own arena. */
export interface ColonyContext extends OptimizerContext {
  readonly start: Float64Array;
  readonly knobs: CurvatureBfoKnobs;
  readonly population: number;
  readonly stepSize: number;
  /** The root of a metric to begin with, if it is of the right form, or the axes to scan, as rows. */
  readonly shape: Float64Array | undefined;
}

/** Differences between values this large are rounding. */
export const roundingNoise = (value: number): number => 4 * Number.EPSILON * Math.abs(value);
