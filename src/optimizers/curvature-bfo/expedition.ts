import { Arena } from "../../math/arena.js";
import { clamp } from "../../math/elementary.js";
import { asMatrix } from "../../math/matrix.js";
import type { RandomSequence } from "../../math/random.js";
import { embedRows } from "../../math/rows.js";
import { sum } from "../../math/statistics.js";
import type { OptimizerContext } from "../optimizer.js";
import type { Charter } from "./charters.js";
import { AxisColony } from "./colonies/axis-colony.js";
import type { Colony, ColonyContext } from "./colonies/colony.js";
import { DescentColony } from "./colonies/descent-colony.js";
import { MetricColony } from "./colonies/metric-colony.js";
import { SurveyColony } from "./colonies/survey-colony.js";
import { SwarmColony } from "./colonies/swarm-colony.js";
import type { Commission } from "./dispersal.js";
import type { CurvatureBfoKnobs } from "./knobs.js";
import type { Territory } from "./territory.js";

const COLONIES: Record<Charter["kind"], new (context: ColonyContext) => Colony> = {
  metric: MetricColony,
  descent: DescentColony,
  swarm: SwarmColony,
  axis: AxisColony,
  survey: SurveyColony,
};

/** The share of a colony's turns that count as recent. */
const RECENT = 0.25;

/** A colony's founding and its fortunes since. Plain data. */
export interface ExpeditionRecord extends Commission {
  /** Its number among the trial's colonies, which keys its random streams. */
  readonly serial: number;
  readonly start: Float64Array;
  spent: number;
  /** What it has spent for each variable, with the turns that paid at a discount. */
  charged: number;
  best: number;
  /** How far it has lowered the trial's best. */
  gain: number;
  turns: number;
  /** Its best when its last turn ended, and how far that fell in each recent turn. */
  reviewedBest: number;
  falls: number[];
  /** How far it is behind the trial's best, in units of what it has lately gained and may still gain. */
  lag: number;
}

export function newRecord(
  commission: Commission,
  serial: number,
  { variables }: Territory,
  best: Float64Array,
  { lower, upper }: OptimizerContext,
  draws: RandomSequence,
): ExpeditionRecord {
  const { origin, stepSize } = commission.charter;
  const start = Float64Array.from(variables, (j) => {
    const range = upper[j] - lower[j];
    if (origin === "best") return best[j];
    if (origin === "near-best") return clamp(best[j] + stepSize * range * draws.normal(), lower[j], upper[j]);
    // From the middle, a slanted axis has its longest stretch inside the box.
    return lower[j] + range * (0.5 + (origin === "middle" ? 0.4 : 0.9) * (draws.uniform() - 0.5));
  });
  const fortunes = {
    spent: 0,
    charged: 0,
    best: Infinity,
    gain: 0,
    turns: 0,
    reviewedBest: Infinity,
    falls: [],
    lag: 0,
  };
  return { ...commission, serial, start, ...fortunes };
}

/** A colony at work on its group, with every other variable held at the best point so far. */
export class Expedition {
  readonly colony: Colony;
  readonly #arena = new Arena();
  /** Absent if the group is all the variables. */
  readonly #columns: Int32Array | undefined;

  constructor(
    readonly record: ExpeditionRecord,
    readonly territory: Territory,
    context: OptimizerContext,
    knobs: CurvatureBfoKnobs,
  ) {
    const arena = this.#arena;
    const { variables } = territory;
    const { kind, population, stepSize, allowance, inherits } = record.charter;
    const [lower, upper] = [context.lower, context.upper].map((bound) => arena.copyOf(variables.map((j) => bound[j])));
    const random = context.random.fork("colony", record.serial);
    const shape = kind === "axis" ? territory.axes : inherits ? territory.shape : undefined;
    const budget = Math.min(allowance, context.budget);
    const own = { dim: variables.length, lower, upper, budget, start: record.start, random, arena };
    this.colony = new COLONIES[kind]({ ...context, ...own, knobs, population, stepSize, shape });
    if (variables.length < context.dim) {
      this.#columns = arena.integers(variables.length);
      this.#columns.set(variables);
    }
  }

  get isLeading(): boolean {
    return this.territory.leader === this.record.serial;
  }

  /** The colony's points as whole points. `batchOf` gives the room for them. */
  widen(parts: Float64Array, best: Float64Array, batchOf: (rows: number) => Float64Array): Float64Array {
    if (!this.#columns) return parts;
    const matrix = asMatrix(parts, this.#columns.length);
    const batch = batchOf(matrix.rows);
    embedRows(matrix, this.#columns, best, asMatrix(batch, best.length));
    return batch;
  }

  /** Books a batch, whose least value lowered the trial's best by `gain` if that is positive. */
  book(evaluations: number, leastValue: number, gain: number): void {
    const { record } = this;
    record.spent += evaluations;
    record.best = Math.min(record.best, leastValue);
    if (!(gain > 0)) return;
    record.gain += gain;
    this.territory.leader = record.serial;
  }

  /** Ends a turn, and measures the lag. */
  review(trialBest: number): void {
    const { record } = this;
    record.falls.push(record.reviewedBest - record.best);
    if (record.falls.length > 1 + RECENT * ++record.turns) record.falls.shift();
    record.reviewedBest = record.best;
    const isExempt = this.isLeading || record.spent < (record.charter.grace ?? 0);
    record.lag = isExempt ? 0 : (record.best - trialBest) / (sum(record.falls) + this.colony.spread);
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
