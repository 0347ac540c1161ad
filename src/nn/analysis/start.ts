// What `computeQuantities` and `computeCurvature` share: their options, and one recorded pass.
import type { LayersModel } from "@tensorflow/tfjs-layers";
import type { Log } from "../../curvature/block.js";
import { Random } from "../../math/random.js";
import type { Knob } from "../../optimizers/optimizer.js";
import { UsageError } from "../../support/errors.js";
import type { LabelDraws } from "../curvature/sweep.js";
import {
  COMMON_KNOBS,
  type CommonOptions,
  CURVATURE_KNOBS,
  checkModel,
  readOptions,
  type Settings,
  warnerOf,
} from "../options.js";
import { Network, Snapshot } from "../recording/network.js";
import { Objectives, type Tensors } from "../recording/objective.js";
import { Pass } from "../recording/pass.js";
import { runLater } from "../work.js";

export interface AnalysisOptions extends CommonOptions {
  /** The flag that dropout and batch normalisation see. Default false. */
  training?: boolean;
  /** How many labels the Monte-Carlo Fisher draws for each sample. Default 1. */
  labelDraws?: number;
  /** In training, follow each sample through the batch statistics, at N times the cost. Default false. */
  exactBatchNorm?: boolean;
}

export const ANALYSIS_KNOBS = {
  ...COMMON_KNOBS,
  training: { default: false, description: "the flag that dropout and batch normalisation see" },
  labelDraws: CURVATURE_KNOBS.labelDraws,
  exactBatchNorm: { default: false, description: "follow each sample through the batch statistics" },
};

let unseededCalls = 0;

/** The caller disposes the pass. */
export async function startAnalysis<Table extends typeof ANALYSIS_KNOBS & Record<string, Knob>>(
  caller: string,
  knobs: Table,
  model: LayersModel,
  [x, y]: [Tensors, Tensors],
  { loss, onWarning, ...options }: AnalysisOptions,
  needsSecondDerivatives: (settings: Settings<Table>) => boolean,
): Promise<{ pass: Pass; settings: Settings<Table> & { draws: LabelDraws }; warn: Log }> {
  checkModel(caller, model);
  const settings = readOptions(caller, knobs, options);
  const { training, labelDraws, seed, reduction } = settings as Settings<typeof ANALYSIS_KNOBS>;
  const objectives = new Objectives(model, { loss, reduction: reduction as CommonOptions["reduction"] });
  const objective = objectives.ofBatch(x, y, { training, regularized: false });
  if (objective.isEmpty) throw new UsageError("The batch has no samples.");
  const network = new Network(model);
  const movingStatistics = new Snapshot(network.movingStatistics);
  const records = needsSecondDerivatives(settings) ? "all" : "layers";
  const pass = await runLater(Pass.record(network, objective, { records })).finally(() => movingStatistics.restore());
  // With no seed, repeated calls draw new labels, so that their mean converges.
  const generation = options.seed === undefined ? ++unseededCalls : 0;
  const draws = { count: labelDraws, random: Random.keyed("nn", seed).fork("labels"), generation, firstRow: 0 };
  return { pass, settings: { ...settings, draws }, warn: warnerOf(onWarning) };
}
