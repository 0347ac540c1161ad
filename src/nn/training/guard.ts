// Keeps ruinous steps from the weights. With too little damping a step can be finite and still enormous, and it may
// even suit the batch that it came from. So a large step is tried on that batch first, and can be undone for a while.
import type { Totals } from "../curvature/totals.js";
import type { Network } from "../recording/network.js";
import type { Objective } from "../recording/objective.js";
import type { Work } from "../work.js";
import { type DivergenceState, watchDivergence } from "./divergence.js";
import type { Session } from "./session.js";

export interface GuardState extends DivergenceState {
  skippedSteps: number;
  /** The loss of the first batch, as the scale on which to judge others. */
  firstLoss?: number;
  /** The weights before a recent large step, and the batch at which they are forgotten. */
  fallback?: { readonly weights: Float64Array; readonly until: number };
}

/** How far a step moves a layer, over the layer's norm. */
const LARGE_STEP = 0.25;
const HUGE_STEP = 10;
/** A batch's loss, over the first batch's. */
const RUINED = 3;
const PROBATION_BATCHES = 10;
const LARGEST_FLOAT32 = 3e38;

export class Guard {
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  /**
   * Moves the weights to `next` and counts the step, or returns false, having perhaps undone recent steps.
   * `loss` is the batch's at `weights`. Without `objective`, a step cannot be tried first.
   */
  *tryStep(weights: Float64Array, next: Float64Array, loss: number, objective: Objective | undefined): Work<boolean> {
    const session = this.#session;
    const { network, progress } = session;
    if (progress.fallback && loss > this.#timesFirstLoss(RUINED)) {
      network.write(progress.fallback.weights);
      progress.fallback = undefined;
      return false;
    }
    if (progress.fallback && progress.batches >= progress.fallback.until) progress.fallback = undefined;
    const change = largestChange(network, weights, next);
    if (Number.isNaN(change)) return false;
    if (change > LARGE_STEP) {
      const [trial] = objective && !session.statefulLayer ? (yield* session.losses(objective, [next])).means : [loss];
      if (!(trial <= Math.max(loss, this.#timesFirstLoss(RUINED)))) return false;
      progress.fallback ??= { weights: weights.slice(), until: progress.batches + PROBATION_BATCHES };
    }
    if (change > HUGE_STEP) {
      session.warn("A step moved a layer by many times its norm. If that is not meant, raise the damping", {
        times: change,
      });
    }
    network.write(next);
    progress.steps++;
    return true;
  }

  /** Reports a step that `tryStep` refused, and returns the damping to go on with. */
  dampAfterRefusal(damping: number): number {
    const raised = Math.max(10 * damping, 1e-7);
    this.skip("it would ruin the weights. The damping is raised; a lower learning rate may also help", {
      damping: raised,
    });
    return raised;
  }

  skip(reason: string, details: Record<string, unknown> = {}): void {
    const { progress, warn } = this.#session;
    progress.skippedSteps++;
    warn(`A step was skipped: ${reason}`, { step: progress.steps, ...details });
  }

  /** Judges the steps so far by a new batch, whose loss at the present weights is finite. */
  *review(objective: Objective, totals: Totals): Work {
    this.#session.progress.firstLoss ??= totals.loss;
    yield* watchDivergence(this.#session, objective, totals);
  }

  /** The half keeps a model that starts out nearly perfect from being held to that. */
  #timesFirstLoss(factor: number): number {
    return factor * (Math.abs(this.#session.progress.firstLoss ?? Infinity) + 0.5);
  }
}

/** The largest ‖change‖/max(‖weights‖, 1) of any unit, or of the rest. NaN if a new weight does not fit in a float32. */
function largestChange({ units, supportedSize, size }: Network, weights: Float64Array, next: Float64Array): number {
  let largest = 0;
  for (const { offset, size: length } of [...units, { offset: supportedSize, size: size - supportedSize }]) {
    let [before, change] = [0, 0];
    for (let i = offset; i < offset + length; i++) {
      if (!(Math.abs(next[i]) < LARGEST_FLOAT32)) return Number.NaN;
      before += weights[i] * weights[i];
      change += (next[i] - weights[i]) * (next[i] - weights[i]);
    }
    largest = Math.max(largest, Math.sqrt(change / Math.max(before, 1)));
  }
  return largest;
}
