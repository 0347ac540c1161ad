import type { Trial } from "../../results/types.js";

export interface ExportContext {
  /** The evaluation counts at which the trial's suite records errors; none if it is no competition. */
  checkpointsOf(trial: Trial): number[];
  /** Whether to set the results beside the published winners'. */
  published?: boolean;
  notify(text: string): void;
}

/** The text of one file, or the text of each of several by its relative path. */
export type Exporter = (trials: readonly Trial[], context: ExportContext) => string | Map<string, string>;
