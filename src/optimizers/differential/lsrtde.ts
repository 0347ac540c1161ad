// L-SRTDE: Stanovov and Semenkin, "Success rate-based adaptive differential evolution L-SRTDE for CEC 2024
// competition". One departure: there a success can be a parent within its own generation, and here, since a
// generation is evaluated as one batch, only from the next.
import { DifferenceSteps } from "../../math/differences.js";
import { clamp, exp, log, tanh } from "../../math/elementary.js";
import { copyRow, type Matrix, rowRange } from "../../math/matrix.js";
import type { Random, RandomSequence } from "../../math/random.js";
import { pickRows, rankValues } from "../../math/rows.js";
import type { Optimizer, OptimizerDefinition, OptimizerState } from "../optimizer.js";
import { type SamplingContext, scatterUniformly } from "../sampling.js";
import { restore, snapshot } from "../snapshot.js";
import { FINAL_POPULATION, LehmerMean, shrunkPopulation } from "./success-history.js";

type LsrtdeKnobs = { populationSize: number; memorySize: number };

const FACTOR_SPREAD = 0.02;
const CROSSOVER_SPREAD = 0.05;
/** The member of rank r among N is drawn with the weight exp(−RANK_PRESSURE · r/N). */
const RANK_PRESSURE = 3;
const RANK_MASS = 1 - exp(-RANK_PRESSURE);

const initialSize = (knobs: LsrtdeKnobs, dim: number): number =>
  Math.max(FINAL_POPULATION, knobs.populationSize || 20 * dim);

const drawRankShare = (draws: RandomSequence): number => -log(1 - draws.uniform() * RANK_MASS) / RANK_PRESSURE;

export class Lsrtde implements Optimizer {
  readonly #context: SamplingContext;
  readonly #capacity: number;
  /** Three runs of `capacity` rows: the newest successes, the best so far in order, and the trials. */
  readonly #pool: Matrix;
  readonly #order: Int32Array;
  readonly #candidates: Int32Array;
  readonly #candidateValues: Float64Array;
  readonly #steps: DifferenceSteps;
  readonly #choices: Random;
  readonly #state;

  constructor(context: SamplingContext, knobs: LsrtdeKnobs) {
    const { arena, dim, random } = context;
    const size = initialSize(knobs, dim);
    this.#context = context;
    this.#capacity = size;
    this.#pool = arena.matrix(3 * size, dim);
    this.#order = arena.integers(size);
    this.#candidates = arena.integers(size);
    this.#candidateValues = new Float64Array(size);
    this.#steps = new DifferenceSteps(arena, size, context, "redraw", random.fork("crossover"));
    this.#choices = random.fork("choices");
    this.#state = {
      generation: 0,
      evaluations: 0,
      size,
      populations: rowRange(this.#pool, 0, 2 * size).data,
      newestValues: new Float64Array(size),
      bestValues: new Float64Array(size),
      nextSlot: 0,
      successRate: 0.5,
      crossoverMemory: new Float64Array(knobs.memorySize).fill(1),
      nextMemory: 0,
    };
  }

  /** The least and greatest values of the best so far. */
  protected get valueRange(): [number, number] {
    const { generation, size, bestValues } = this.#state;
    return generation === 0 ? [Infinity, Infinity] : [bestValues[0], bestValues[size - 1]];
  }

  protected get progress(): number {
    return this.#state.evaluations / this.#context.budget;
  }

  ask(): Float64Array {
    const { generation, size, newestValues, successRate, crossoverMemory } = this.#state;
    const trials = this.#run(2, size);
    if (generation === 0) {
      scatterUniformly(this.#context, trials);
      return trials.data;
    }
    rankValues(newestValues, this.#order, size);
    const draws = this.#choices.sequence(generation);
    const meanFactor = 0.4 + 0.25 * tanh(5 * successRate);
    const elites = Math.max(2, Math.floor(0.7 * size * exp(-7 * successRate)));
    for (let i = 0; i < size; i++) {
      this.#chooseMembers(i, elites, draws);
      const factor = meanFactor + FACTOR_SPREAD * draws.normal();
      const crossover = crossoverMemory[draws.integer(crossoverMemory.length)] + CROSSOVER_SPREAD * draws.normal();
      this.#steps.setRates(i, factor, clamp(crossover, 0, 1), draws.integer(this.#context.dim));
    }
    this.#steps.build(this.#pool, generation, trials);
    return trials.data;
  }

  tell(values: Float64Array): void {
    const state = this.#state;
    if (state.generation === 0) this.#found(values);
    else {
      const successes = this.#findSuccesses(values);
      this.#admitToNewest(successes);
      this.#admitToBest(successes);
    }
    state.generation++;
    state.evaluations += values.length;
    this.#shrink();
  }

  /** Adds `change` to every value held, for an objective that has moved by a constant. */
  shift(change: number): void {
    const { size, newestValues, bestValues } = this.#state;
    for (let i = 0; i < size; i++) {
      newestValues[i] += change;
      bestValues[i] += change;
    }
  }

  saveState(): OptimizerState {
    return snapshot(this.#state);
  }

  loadState(saved: OptimizerState): void {
    restore(this.#state, saved);
  }

  #run(index: number, rows: number): Matrix {
    return rowRange(this.#pool, index * this.#capacity, index * this.#capacity + rows);
  }

  /** As in the authors' code, the four indices are kept apart although they point into two populations. */
  #chooseMembers(trial: number, elites: number, draws: RandomSequence): void {
    const { size } = this.#state;
    const parent = draws.integer(size);
    let elite = parent;
    while (elite === parent) elite = draws.integer(elites);
    let plus = elite;
    while (plus === elite) plus = this.#order[Math.floor(size * drawRankShare(draws))];
    let minus = elite;
    while (minus === elite || minus === plus) minus = draws.integer(size);
    this.#steps.setMembers(trial, parent, this.#capacity + elite, plus, this.#capacity + minus);
  }

  #found(values: Float64Array): void {
    const { size, newestValues, bestValues } = this.#state;
    rankValues(values, this.#order);
    for (const index of [0, 1]) pickRows(this.#run(2, size), this.#order, this.#run(index, size));
    for (let i = 0; i < size; i++) newestValues[i] = bestValues[i] = values[this.#order[i]];
  }

  /** Lists the trials that match or beat their parents as candidates, and learns the rates from them. */
  #findSuccesses(values: Float64Array): number {
    const state = this.#state;
    const crossovers = new LehmerMean();
    let count = 0;
    for (let i = 0; i < state.size; i++) {
      const parentValue = state.newestValues[this.#steps.parentOf(i)];
      if (values[i] > parentValue) continue;
      crossovers.add(this.#steps.crossedShares[i], parentValue - values[i]);
      this.#candidates[count] = 2 * this.#capacity + i;
      this.#candidateValues[count++] = values[i];
    }
    state.successRate = count / state.size;
    if (count > 0) {
      state.crossoverMemory[state.nextMemory] = (state.crossoverMemory[state.nextMemory] + crossovers.value(1)) / 2;
      state.nextMemory = (state.nextMemory + 1) % state.crossoverMemory.length;
    }
    return count;
  }

  /** A success replaces not its parent, but the next member in rotation. */
  #admitToNewest(successes: number): void {
    const state = this.#state;
    for (let i = 0; i < successes; i++) {
      const slot = state.nextSlot % state.size;
      copyRow(this.#pool, this.#candidates[i], this.#pool, slot);
      state.newestValues[slot] = this.#candidateValues[i];
      state.nextSlot = slot + 1;
    }
  }

  /** Merges the candidates into the sorted best, from the back. Ties go to the older member. */
  #admitToBest(successes: number): void {
    const { size, bestValues } = this.#state;
    const [order, best] = [this.#order, this.#capacity];
    rankValues(this.#candidateValues, order, successes);
    let old = size - 1;
    for (let next = successes - 1; next >= 0; ) {
      const place = old + next + 1;
      const takesOld = old >= 0 && bestValues[old] > this.#candidateValues[order[next]];
      if (place < size) {
        copyRow(this.#pool, takesOld ? best + old : this.#candidates[order[next]], this.#pool, best + place);
        bestValues[place] = takesOld ? bestValues[old] : this.#candidateValues[order[next]];
      }
      if (takesOld) old--;
      else next--;
    }
  }

  /** Drops the worst of the newest, keeping the rest in their rotation. The best so far are simply cut short. */
  #shrink(): void {
    const state = this.#state;
    const { newestValues: values } = state;
    const target = Math.floor(shrunkPopulation(this.#capacity, this.progress));
    if (target >= state.size) return;
    const order = this.#order;
    rankValues(values, order, state.size);
    for (let i = target; i < state.size; i++) values[order[i]] = Number.NaN;
    for (let i = 0, kept = 0; i < state.size; i++) if (!Number.isNaN(values[i])) order[kept++] = i;
    pickRows(this.#pool, order, this.#run(0, target));
    for (let i = 0; i < target; i++) values[i] = values[order[i]];
    state.size = target;
  }
}

export const lsrtde: OptimizerDefinition<LsrtdeKnobs> = {
  name: "lsrtde",
  description: "L-SRTDE: success-rate differential evolution, the CEC 2024 winner",
  knobs: {
    populationSize: { default: 0, description: "first population, at least 4; 0 means 20 D", min: 0, integer: true },
    memorySize: { default: 5, description: "crossover rates remembered", min: 1, max: 1e4, integer: true },
  },
  memory: (knobs, dim) => 24 * dim * initialSize(knobs, dim),
  create: (context, knobs) => new Lsrtde(context, knobs),
};
