// `tf.loadLayersModel` makes a saved optimizer from its configuration alone, and ours need their model too.
import type * as tf from "@tensorflow/tfjs-core";
import { LayersModel } from "@tensorflow/tfjs-layers";
import { UsageError } from "../../support/errors.js";
import type { ApproximationByLayer } from "../curvature/plan.js";

let loading: LayersModel | undefined;

/** Has each model that is loaded make itself known while its optimizer is made. */
export function watchLoadingModels(): void {
  const { loadTrainingConfig } = LayersModel.prototype;
  LayersModel.prototype.loadTrainingConfig = function (this: LayersModel, config) {
    loading = this;
    try {
      loadTrainingConfig.call(this, config);
    } finally {
      loading = undefined;
    }
  };
}

export function modelBeingLoaded(): LayersModel {
  if (loading) return loading;
  throw new UsageError("This optimizer is restored only with its model. Use tf.loadLayersModel, or loadStateDict.");
}

/** Loading rewrites snake_case in every key and string but a `name`, so layers' names are stored as such. */
export function optionsToConfig({
  byLayer,
  ...options
}: {
  byLayer?: ApproximationByLayer;
}): tf.serialization.ConfigDict {
  const layers = Object.entries(byLayer ?? {}).map(([name, approximation]) => ({ name, approximation }));
  return { options, layers };
}

export function optionsFromConfig(config: tf.serialization.ConfigDict): object {
  const { options, layers } = config as { options: object; layers: { name: string; approximation: string }[] };
  const byLayer = Object.fromEntries(layers.map(({ name, approximation }) => [name, approximation]));
  return layers.length > 0 ? { ...options, byLayer } : options;
}
