// The settings that `minimize` and `AskTell` share.
import { MEMORY_LIMIT_BYTES } from "../math/arena.js";
import type { Dtype } from "../math/precision.js";
import { Random } from "../math/random.js";
import type { Box } from "../math/rows.js";
import type { CustomOptimizerDefinition } from "../optimizers/custom.js";
import { checkKnobs, type Knobs, resolveKnobs } from "../optimizers/knobs.js";
import type { OptimizerDefinition } from "../optimizers/optimizer.js";
import { UsageError } from "../support/errors.js";
import { isList } from "../support/user-values.js";
import {
  type Bounds,
  checkSearchable,
  EVALUATIONS_PER_DIM,
  readBounds,
  readCount,
  readDtype,
  readLimit,
  readOptimizer,
  readSeed,
  readStart,
  refuse,
} from "./arguments.js";

export interface SearchSettings {
  /** The number of coordinates. It may be left out if `bounds` or `start` shows it. */
  readonly dim?: number;
  readonly bounds: Bounds;
  /** The most evaluations to spend. By default 10,000 for each coordinate. */
  readonly budget?: number;
  /** Default 0. The same seed gives the same bits on any machine. */
  readonly seed?: number;
  /** A built-in name, or an optimizer of your own. By default "curvature-bfo". */
  readonly optimizer?: string | CustomOptimizerDefinition;
  /** The optimizer's settings, which `bfo-bench list` shows. */
  readonly knobs?: Readonly<Record<string, number | boolean | string | undefined>>;
  /** A point to evaluate in the first batch. */
  readonly start?: ArrayLike<number>;
  readonly maxSteps?: number;
  /** The precision that points are rounded to. Default "float64". */
  readonly dtype?: Dtype;
}

export const SETTING_NAMES = ["dim", "bounds", "budget", "seed", "optimizer", "knobs", "start", "maxSteps", "dtype"];

/** Plain data from which, with the optimizer and the box, the same search can be made again. */
export interface Recipe {
  readonly knobs: Knobs;
  readonly seed: number;
  readonly horizon: number;
  readonly dtype: Dtype;
  readonly start: Float64Array | undefined;
}

export interface Setup {
  readonly optimizer: OptimizerDefinition;
  readonly box: Box;
  readonly budget: number;
  readonly maxSteps: number;
  readonly recipe: Recipe;
}

export function readKnobs(
  optimizer: OptimizerDefinition,
  given: Readonly<Record<string, unknown>>,
  dim: number,
): Knobs {
  if (typeof given !== "object" || given === null) refuse("knobs", "an object", given);
  const knobs = resolveKnobs(optimizer, given);
  checkKnobs(optimizer, knobs, dim);
  const bytes = optimizer.memory?.(knobs, dim) ?? 0;
  if (bytes > MEMORY_LIMIT_BYTES) {
    throw new UsageError(
      `${optimizer.name} would need about ${Math.round(bytes / 1e9)} GB at dimension ${dim}, and has at most 4. ` +
        "Lower the dimension or populationSize.",
    );
  }
  return knobs;
}

export function readSetup(settings: SearchSettings): Setup {
  const { start, knobs = {} } = settings;
  const statedDim = settings.dim === undefined ? undefined : readCount("dim", settings.dim, 1);
  const box = readBounds(settings.bounds, statedDim ?? (isList(start) ? start.length : undefined));
  checkSearchable(box);
  const dim = box.lower.length;
  const optimizer = readOptimizer(settings.optimizer);
  const budget = readCount("budget", settings.budget, EVALUATIONS_PER_DIM * dim);
  const recipe = {
    knobs: readKnobs(optimizer, knobs, dim),
    seed: readSeed(settings.seed),
    horizon: budget,
    dtype: readDtype(settings.dtype),
    start: readStart(start, box),
  };
  return { optimizer, box, budget, maxSteps: readLimit("maxSteps", settings.maxSteps, Infinity), recipe };
}

export const streamOf = (seed: number): Random => Random.keyed("library", seed);
