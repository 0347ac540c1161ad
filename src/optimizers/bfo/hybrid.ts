// bfo-torch's HybridBFO: before each step, every bacterium moves part of the way to best − lr · gradient.
// The gradient is the problem's own or, at the budget's expense, finite differences. With `curvature`, the colony
// moves towards the point that Newton's method would try instead.
import { combine } from "../../math/matrix.js";
import type { Awaitable } from "../../support/awaitable.js";
import { UsageError } from "../../support/errors.js";
import type { OptimizerContext, OptimizerDefinition, OptimizerState } from "../optimizer.js";
import { Bfo, colonyBytes } from "./bfo.js";
import { type DifferencesState, FiniteDifferences } from "./differences.js";
import { countPairs, gridOf, HESSIAN_FORMS, Hessian, type HessianForm } from "./hessian.js";
import { BFO_KNOBS, type BfoKnobs, checkBfoKnobs, shareKnob, sizeKnob } from "./knobs.js";

export type HybridKnobs = BfoKnobs & {
  lr: number;
  gradientWeight: number;
  momentum: number;
  enableMomentum: boolean;
  curvature: HessianForm | "none";
  newtonRate: number;
};

/** Beyond this, one Hessian costs millions of evaluations. */
const MAX_FACTOR_SIZE = 2000;

class HybridBfo extends Bfo<HybridKnobs> {
  readonly #gradient: Float64Array;
  readonly #averageGradient: Float64Array;
  readonly #target: Float64Array;
  readonly #hessian: Hessian | undefined;
  readonly #differences: FiniteDifferences | undefined;
  /** The steps whose move along the gradient has been made, or passed over. */
  #steered = 0;
  /** The differences that the batch under way belongs to, if it does. */
  #probing: FiniteDifferences | undefined;

  constructor(context: OptimizerContext, knobs: HybridKnobs) {
    super(context, knobs);
    const { arena, dim, log } = context;
    this.#gradient = arena.floats(dim);
    this.#averageGradient = arena.floats(dim);
    this.#target = arena.floats(dim);
    if (knobs.curvature !== "none") this.#hessian = arena.adopt(new Hessian(knobs.curvature, this.colony.ranges, log));
    if (this.#hessian || !context.gradient) {
      const pairs = this.#hessian?.pairs ?? new Int32Array(0);
      this.#differences = new FiniteDifferences(context, pairs, knobs.populationSize);
    }
  }

  override ask(): Awaitable<Float64Array> {
    const { colony } = this;
    if (this.#steered > this.steps || this.knobs.gradientWeight === 0) return super.ask();
    // After `reevaluate` the best point has no value, which only finite differences need.
    if (colony.best.value === Infinity && (this.#differences || this.steps === 0)) {
      // With the whole colony evaluated and no finite value, there is nowhere to take a gradient in this step.
      if (colony.isEvaluated) this.#steered = this.steps + 1;
      return super.ask();
    }
    if (this.#differences && !this.#differences.isComplete) {
      this.#probing = this.#differences;
      return this.#differences.ask(colony.best.position);
    }
    return this.#steer().then(() => super.ask());
  }

  override tell(values: Float64Array): void {
    const { position, value } = this.colony.best;
    if (this.#probing) {
      this.cycle.evaluations += values.length;
      this.#probing.tell(values, position, value);
      this.#probing = undefined;
    } else super.tell(values);
  }

  override reevaluate(): void {
    super.reevaluate();
    this.#differences?.reset();
  }

  override saveState(): OptimizerState {
    const own = { steered: this.#steered, averageGradient: this.#averageGradient.slice() };
    return { ...super.saveState(), ...own, differences: this.#differences?.save() };
  }

  override loadState(state: OptimizerState): void {
    super.loadState(state);
    this.#steered = state.steered as number;
    this.#averageGradient.set(state.averageGradient as Float64Array);
    if (state.differences) this.#differences?.load(state.differences as DifferencesState);
    this.#probing = undefined;
  }

  async #steer(): Promise<void> {
    await this.#findGradient();
    const { colony } = this;
    if (this.#gradient.every(Number.isFinite) && this.#aim()) {
      colony.moveTowards(this.#target, this.knobs.gradientWeight);
      // A best point whose value was forgotten lives on only as a bacterium.
      if (colony.best.value === Infinity) colony.place(0, colony.best.position);
    } else this.context.log("the gradient is not finite; this step goes without it", { step: this.steps });
    this.#steered = this.steps + 1;
    this.#differences?.reset();
  }

  async #findGradient(): Promise<void> {
    const { gradient, team, dim } = this.context;
    if (gradient) {
      // One worker asks, so that a costly gradient is paid for once and a noisy one is the same for all.
      const { start, end } = team.shard(1);
      if (end > start) await gradient(this.colony.best.position, this.#gradient);
      await team.gatherRows(this.#gradient, 1);
    } else for (let i = 0; i < dim; i++) this.#gradient[i] = this.#differences?.slope(i) ?? 0;
  }

  /** Sets the target. False if it is not finite. */
  #aim(): boolean {
    const { lr, newtonRate, enableMomentum, momentum } = this.knobs;
    const { position } = this.colony.best;
    if (this.#hessian && this.#differences) {
      this.#hessian.precondition(this.#differences, this.#gradient);
      combine(1, position, -newtonRate, this.#gradient, this.#target);
    } else {
      const kept = enableMomentum ? momentum : 0;
      combine(kept, this.#averageGradient, 1 - kept, this.#gradient, this.#averageGradient);
      combine(1, position, -lr, this.#averageGradient, this.#target);
    }
    return this.#target.every(Number.isFinite);
  }
}

export const hybridBfo: OptimizerDefinition<HybridKnobs> = {
  name: "hybrid-bfo",
  description: "BFO whose colony is drawn down the gradient before each step",
  knobs: {
    ...BFO_KNOBS,
    lr: sizeKnob(0.01, "the colony is drawn towards best - lr·gradient"),
    gradientWeight: shareKnob(0.5, "share of the way to that point that each bacterium moves"),
    momentum: shareKnob(0.9, "weight of the past in the average gradient"),
    enableMomentum: { default: true, description: "use the average gradient rather than the latest" },
    curvature: {
      default: "none",
      description: "form of the Hessian, from finite differences, that preconditions the gradient",
      choices: ["none", ...HESSIAN_FORMS],
    },
    newtonRate: sizeKnob(1, "with curvature, the share of Newton's step; it replaces lr and momentum"),
  },
  create: (context, knobs) => new HybridBfo(context, knobs),
  check(knobs, dim) {
    checkBfoKnobs(knobs);
    if (knobs.curvature === "none" || (gridOf(knobs.curvature, dim)?.cols ?? 0) <= MAX_FACTOR_SIZE) return;
    throw new UsageError(
      `hybrid-bfo's ${knobs.curvature} curvature would cost ${countPairs(knobs.curvature, dim)} evaluations a step ` +
        `at dimension ${dim}. Choose --curvature diagonal.`,
    );
  },
  memory(knobs, dim) {
    const pairs = knobs.curvature === "none" ? 0 : countPairs(knobs.curvature, dim);
    // Each pair has its probe, and two entries in each of the block's few matrices.
    return colonyBytes(knobs.populationSize, dim, knobs) + 8 * (knobs.populationSize * dim + 16 * pairs);
  },
};
