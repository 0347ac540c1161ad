// Notices when training has made the weights much worse than they once were, by steps of any size. Batches differ too
// much for their losses to prove that, so a rise in their median only starts an inquiry, in which a few batches are
// run again, at the present weights and at the best so far.
import { ascending, mean } from "../../math/statistics.js";
import type { Totals } from "../curvature/totals.js";
import type { Objective } from "../recording/objective.js";
import type { Work } from "../work.js";
import type { Session } from "./session.js";

/** Its fields are replaced and never changed, since a saved state shares them. */
export interface DivergenceState {
  /** Those of the last few batches. */
  recentLosses?: readonly number[];
  /** The upper quartile of `recentLosses` when there were first enough: hard batches hold most of what is to gain. */
  startingLoss?: number;
  /** The weights when the median of `recentLosses` was about its lowest, and the median from which a rise counts. */
  best?: { readonly weights: Float64Array; readonly loss: number };
  inquiry?: readonly Comparison[];
}

/** One batch's loss at the present weights and at earlier ones. */
interface Comparison {
  readonly now: number;
  readonly before: number;
}

/** The least evidence that starts an inquiry, and the least that ends one. */
const RECENT = { batches: 5, samples: 100 };
const INQUIRY = { batches: 3, samples: 60 };
/** A few easy batches may be a little worse off while the rare hard ones have gained much more. */
const LONG_INQUIRY = { batches: 10, samples: 200 };
/** Smaller gains are not worth a copy of the weights. */
const NOTABLY_LOWER = 0.9;
/** Sound training wavers, and may give back this share of what it has gained. */
const SETBACK = 0.25;

/**
 * Half as much again. It must stay well under the 16.1 at which TensorFlow.js clips a cross-entropy. The last half keeps
 * a model that is nearly perfect from being held to that.
 */
const divergedFrom = (loss: number): number => loss + Math.abs(loss) / 2 + 0.5;

/** The totals are the batch's over all workers, so that they reach one verdict. */
export function* watchDivergence(session: Session, objective: Objective, { loss, samples }: Totals): Work {
  const { progress, network } = session;
  const { best, inquiry = [] } = progress;
  const batchesFor = (least: typeof RECENT): number => Math.max(least.batches, Math.ceil(least.samples / samples));
  progress.recentLosses = [...(progress.recentLosses ?? []), loss].slice(-batchesFor(RECENT));
  progress.inquiry = undefined;
  const typical = median(progress.recentLosses);
  if (progress.recentLosses.length === batchesFor(RECENT)) {
    progress.startingLoss ??= quantile(progress.recentLosses, 3 / 4);
  }
  // The median lags, so this batch too must speak for the present weights.
  if (!best || divergedFrom(Math.max(typical, loss)) < NOTABLY_LOWER * divergedFrom(best.loss)) {
    progress.best = { weights: yield* network.read(), loss: typical };
    return;
  }
  const setback = SETBACK * Math.max((progress.startingLoss ?? best.loss) - best.loss, 0);
  if (typical <= divergedFrom(best.loss) + setback) return;

  const [present, earlier] = (yield* session.rerun(objective, [undefined, best.weights])) ?? [typical, best.loss];
  const comparisons = [...inquiry, { now: present, before: earlier }];
  const [now, before] = [mean(comparisons.map(({ now }) => now)), mean(comparisons.map(({ before }) => before))];
  const isWidespread = median(comparisons.map(({ now, before }) => now - before)) > 0;
  const hasDiverged = isWidespread && now > divergedFrom(before) + setback;
  const isDoubtful = hasDiverged && now <= divergedFrom(divergedFrom(before)) + setback;
  if (comparisons.length < batchesFor(isDoubtful ? LONG_INQUIRY : INQUIRY)) {
    progress.inquiry = comparisons;
    return;
  }
  if (hasDiverged) {
    const details = { step: progress.steps, loss: now, "at earlier weights": before };
    session.warn("Training is diverging. Raise the damping or lower the learning rate", details);
  }
  // A rise that has been reported, or is due to the batches, need not be looked into again.
  if (now > before) {
    progress.best = { ...best, loss: hasDiverged ? typical : Math.max(best.loss, typical - (now - before)) };
  } else progress.best = { weights: yield* network.read(), loss: typical };
}

const median = (values: readonly number[]): number => quantile(values, 1 / 2);

/** Always one of the values, unlike the quantiles of math/statistics.ts, so an outlier next in rank has no part in it. */
function quantile(values: readonly number[], share: number): number {
  return ascending(values)[Math.floor((values.length - 1) * share)];
}
