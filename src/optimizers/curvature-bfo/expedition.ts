import { Arena } from "../../math/arena.js";
import { clamp } from "../../math/elementary.js";
import { asMatrix } from "../../math/matrix.js";
import type { RandomSequence } from "../../math/random.js";
import { embedRows } from "../../math/rows.js";
import type { OptimizerContext } from "../optimizer.js";
import { AxisColony } from "./colonies/axis-colony.js";
import type { Colony, ColonyContext } from "./colonies/colony.js";
import { DescentColony } from "./colonies/descent-colony.js";
import { MetricColony } from "./colonies/metric-colony.js";
import { SurveyColony } from "./colonies/survey-colony.js";
import { SwarmColony } from "./colonies/swarm-colony.js";
import type { Charter, Territory } from "./dispersal.js";
import type { CurvatureBfoKnobs } from "./knobs.js";
import { T } from "./tuning.js";

const COLONIES: Record<Charter["kind"], new (context: ColonyContext, axes: Float64Array | undefined) => Colony> = {
  metric: MetricColony,
  descent: DescentColony,
  swarm: SwarmColony,
  axis: AxisColony,
  survey: SurveyColony,
};

/** A colony's founding and its fortunes since. Plain data. */
export interface ExpeditionRecord {
  readonly charter: Charter;
  /** Its number among the trial's colonies, which keys its random streams. */
  readonly serial: number;
  readonly start: Float64Array;
  spent: number;
  /** What it has spent, with turns in which it lowered the trial's best at a discount. */
  charged: number;
  best: number;
  /** Its best at the end of its last turn, and how far it fell in a turn, as a fading mean. */
  reviewedBest: number;
  progress: number;
  /** How far it has lowered the trial's best. */
  gain: number;
}

/** A colony at work on its group, with every other variable held at the best point so far. */
export class Expedition {
  readonly colony: Colony;
  readonly #arena = new Arena();
  /** Absent if the group is all the variables. */
  readonly #columns: Int32Array | undefined;

  constructor(
    readonly record: ExpeditionRecord,
    { variables, axes }: Territory,
    context: OptimizerContext,
    knobs: CurvatureBfoKnobs,
  ) {
    const arena = this.#arena;
    const { kind, population, stepSize, allowance } = record.charter;
    const [lower, upper] = [context.lower, context.upper].map((bound) => arena.copyOf(variables.map((j) => bound[j])));
    const random = context.random.fork("colony", record.serial);
    const own = { dim: variables.length, lower, upper, budget: allowance, start: record.start, random, arena };
    this.colony = new COLONIES[kind]({ ...context, ...own, knobs, population, stepSize }, axes);
    if (variables.length < context.dim) {
      this.#columns = arena.integers(variables.length);
      this.#columns.set(variables);
    }
  }

  get isPartial(): boolean {
    return this.#columns !== undefined;
  }

  /** The colony's points as whole points. `batchOf` gives the room for them. */
  widen(parts: Float64Array, best: Float64Array, batchOf: (rows: number) => Float64Array): Float64Array {
    if (!this.#columns) return parts;
    const matrix = asMatrix(parts, this.#columns.length);
    const batch = batchOf(matrix.rows);
    embedRows(matrix, this.#columns, best, asMatrix(batch, best.length));
    return batch;
  }

  shift(change: number): void {
    this.record.best += change;
    this.record.reviewedBest += change;
    this.colony.shift(change);
  }

  dispose(): void {
    this.#arena.dispose();
  }
}

/** Where a colony starts, in its group's variables. */
export function startingPoint(
  { origin, stepSize }: Charter,
  { variables }: Territory,
  best: Float64Array,
  { lower, upper }: OptimizerContext,
  draws: RandomSequence,
): Float64Array {
  return Float64Array.from(variables, (j) => {
    const range = upper[j] - lower[j];
    if (origin === "best") return best[j];
    if (origin === "near-best") return clamp(best[j] + stepSize * range * draws.normal(), lower[j], upper[j]);
    // From the middle, a slanted axis has its longest stretch inside the box.
    return lower[j] + range * (0.5 + (origin === "middle" ? 0.4 : T.anywhere) * (draws.uniform() - 0.5));
  });
}
