// Models, data and comparisons for the tests of bfo-bench/nn.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import * as tf from "@tensorflow/tfjs-core";
import * as tfl from "@tensorflow/tfjs-layers";
import "../../dist/nn/index.js";

export { tf, tfl };

export const quiet = { onWarning() {} };

export const valuesOf = (value) => (value.dataSync ? value.dataSync() : (value.data ?? value));

export const flat = (tensors) => Float64Array.from(Object.values(tensors).flatMap((tensor) => [...valuesOf(tensor)]));

export const weightsOf = (model) => flat(model.trainableWeights.map((weight) => weight.read()));

/** Agreement to `tolerance` of the largest expected entry. Either may be a tensor, a stored tensor or an array. */
export function assertNear(actual, expected, label, tolerance = 1e-4) {
  const [got, wanted] = [actual, expected].map((value) => (typeof value === "number" ? [value] : valuesOf(value)));
  assert.equal(got.length, wanted.length, `${label}: length`);
  let [largest, error] = [1e-7, 0];
  for (let i = 0; i < wanted.length; i++) {
    largest = Math.max(largest, Math.abs(wanted[i]));
    error = Math.max(error, Math.abs(got[i] - wanted[i]));
  }
  assert.ok(error <= tolerance * largest, `${label}: off by ${error} where the largest entry is ${largest}`);
}

let seed = 1;

/** Repeatable standard normal numbers, times `scale`. */
export const noise = (shape, scale = 1) => tf.randomNormal(shape, 0, scale, "float32", seed++);

export const oneHot = (samples, classes) =>
  tf.tidy(() => tf.cast(tf.oneHot(tf.argMax(noise([samples, classes]), 1), classes), "float32"));

/** Gives a model repeatable weights. */
export function initialize(model, from = 1000) {
  for (const [i, weight] of model.weights.entries()) {
    tf.tidy(() => {
      const values = tf.randomNormal(weight.shape, 0, 0.5, "float32", from + i);
      weight.write(/variance/.test(weight.name) ? tf.add(tf.square(values), 0.5) : values);
    });
  }
  return model;
}

/** From [type, config] pairs. Layers are named by their place: l0, l1... */
export function sequential(inputShape, layers) {
  const made = layers.map(([type, config], i) =>
    tfl.layers[type]({ name: `l${i}`, ...config, ...(i === 0 && { inputShape }) }),
  );
  return initialize(tfl.sequential({ layers: made }));
}

export const mlp = (last = {}) =>
  sequential(
    [3],
    [
      ["dense", { units: 4, activation: "tanh" }],
      ["dense", { units: 3, ...last }],
    ],
  );

export const toTensor = ({ data, shape }) => tf.tensor(data, shape);

export function readGolden(name) {
  return JSON.parse(readFileSync(new URL(`../fixtures/curvature/${name}.json`, import.meta.url), "utf8"));
}

export function goldenModel({ layers, x, weights }) {
  const made = layers.map(({ name, type, config }, i) =>
    tfl.layers[type]({ ...config, name, ...(i === 0 && { inputShape: x.shape.slice(1) }) }),
  );
  const model = tfl.sequential({ layers: made });
  for (const weight of model.weights) weight.write(toTensor(weights[weight.originalName]));
  return model;
}
