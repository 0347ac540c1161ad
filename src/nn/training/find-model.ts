// `tf.loadLayersModel` makes a saved optimizer without telling it of its model, so the optimizer finds that in `fit`.
import * as tf from "@tensorflow/tfjs-core";
import { LayersModel } from "@tensorflow/tfjs-layers";
import { Snapshot } from "../recording/network.js";
import { Substitutions } from "../recording/substitutions.js";

/** Stands for the model until then. */
export const MODEL_TO_COME = {} as LayersModel;

/** Runs the closure of `fit` once, and sees which model it asks for its regularizers' penalties. */
export function modelBehind(closure: () => tf.Scalar): LayersModel | undefined {
  const models: LayersModel[] = [];
  const { calculateLosses } = LayersModel.prototype;
  const movingStatistics = new Snapshot(
    Object.values(tf.engine().registeredVariables).filter(({ trainable }) => !trainable),
  );
  Substitutions.during((substitutions) => {
    substitutions.set(LayersModel.prototype, "calculateLosses", function (this: LayersModel) {
      models.push(this);
      return calculateLosses.call(this);
    });
    tf.tidy(() => void closure());
  });
  movingStatistics.restore();
  return models[0];
}
