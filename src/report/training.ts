// The view of `neural` trials, which are judged by loss and test accuracy rather than by an error.
import { median } from "../math/statistics.js";
import type { TrainingPoint, Trial } from "../results/types.js";

export const isTraining = (trial: Trial): boolean => trial.suite === "neural";

/** The median, over the runs that did not fail, of each field of the last point. */
export function medianFinalPoint(runs: readonly Trial[]): Record<keyof TrainingPoint, number | null> {
  const last = runs.flatMap((trial) => (trial.status === "ok" ? (trial.training?.slice(-1) ?? []) : []));
  const middle = (field: keyof TrainingPoint): number | null => {
    const values = last.map((point) => point[field]).filter(Number.isFinite);
    return values.length > 0 ? median(values) : null;
  };
  return {
    step: middle("step"),
    seconds: middle("seconds"),
    loss: middle("loss"),
    testAccuracy: middle("testAccuracy"),
  };
}
