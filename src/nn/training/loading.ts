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

interface OptionsConfig {
  options: object;
  layers: { name: string; approximation: string }[];
  variables?: { name: string }[];
}

/**
 * Loading rewrites snake_case in every key and string but a `name`, so the names of layers and weights are stored as
 * such. Variables from outside the model are not in its file, and are left out.
 */
export function optionsToConfig(
  model: LayersModel,
  { byLayer, variables, ...options }: { byLayer?: ApproximationByLayer; variables?: tf.Variable[] },
): tf.serialization.ConfigDict {
  const layers = Object.entries(byLayer ?? {}).map(([name, approximation]) => ({ name, approximation }));
  const weights = variables?.flatMap((variable) => model.weights.find((weight) => weight.read() === variable) ?? []);
  return {
    options,
    layers,
    ...(weights && { variables: weights.map(({ originalName }) => ({ name: originalName })) }),
  };
}

export function optionsFromConfig(config: tf.serialization.ConfigDict): object {
  const { options, layers, variables } = config as unknown as OptionsConfig;
  const byLayer = Object.fromEntries(layers.map(({ name, approximation }) => [name, approximation]));
  const variableNamed = ({ name }: { name: string }): tf.Tensor => {
    const weight = modelBeingLoaded().weights.find(({ originalName }) => originalName === name);
    if (weight) return weight.read();
    throw new UsageError(`The saved optimizer trains the weight ${name}, which the model lacks.`);
  };
  return {
    ...options,
    ...(layers.length > 0 && { byLayer }),
    ...(variables && { variables: variables.map(variableNamed) }),
  };
}
