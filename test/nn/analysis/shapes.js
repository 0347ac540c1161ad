// Shapes and architectures beyond the reference cases, against Jacobians found by central differences.
import assert from "node:assert/strict";
import { test } from "node:test";
import { computeCurvature, computeQuantities } from "../../../dist/nn/index.js";
import { assertNear, flat, initialize, randomData, sequential, tf, tfl } from "../support.js";
import { alongWeights, blockOf, indicesOf, outputsOf, softmaxTruth } from "./differences.js";

const { noise, oneHot } = randomData();
const [SAMPLES, CLASSES] = [3, 2];
const loss = "softmaxCrossEntropy";
const TOLERANCE = 3e-3;
const tanh = { activation: "tanh" };
const smooth = { recurrentActivation: "sigmoid", recurrentInitializer: "zeros" };

const classifier =
  (inputShape, ...layers) =>
  () =>
    sequential(inputShape, [...layers, ["flatten"], ["dense", { units: CLASSES }]]);

const recurrent =
  (...layers) =>
  () =>
    sequential([3, 2], [...layers.map((make) => make()), ["dense", { units: CLASSES }]]);

function residual() {
  const [left, right] = [tfl.input({ shape: [2] }), tfl.input({ shape: [2] })];
  const shared = tfl.layers.dense({ units: 2, ...tanh });
  const joined = tfl.layers.add().apply([shared.apply(left), shared.apply(right), left]);
  return initialize(tfl.model({ inputs: [left, right], outputs: tfl.layers.dense({ units: CLASSES }).apply(joined) }));
}

function nested() {
  const inner = tfl.sequential({ layers: [tfl.layers.dense({ inputShape: [2], units: 3, ...tanh })] });
  const input = tfl.input({ shape: [2] });
  return initialize(
    tfl.model({ inputs: input, outputs: tfl.layers.dense({ units: CLASSES }).apply(inner.apply(input)) }),
  );
}

const MODELS = {
  "dense of rank 3, without bias": classifier([3, 2], ["dense", { units: 2, useBias: false, activation: "swish" }]),
  "dilated conv1d": classifier(
    [6, 2],
    ["conv1d", { filters: 1, kernelSize: 2, dilationRate: 2, padding: "same", ...tanh }],
  ),
  "dilated conv2d after a strided one": classifier(
    [7, 5, 1],
    ["conv2d", { filters: 2, kernelSize: [2, 1], strides: [2, 1], padding: "same", useBias: false, ...tanh }],
    ["conv2d", { filters: 1, kernelSize: 2, dilationRate: [2, 3], activation: "softplus" }],
  ),
  "conv2d with channels first": classifier(
    [2, 3, 3],
    ["conv2d", { filters: 1, kernelSize: 2, dataFormat: "channelsFirst", ...tanh }],
  ),
  "two conv3d": classifier(
    [3, 2, 3, 1],
    ["conv3d", { filters: 2, kernelSize: [2, 1, 2], strides: [1, 1, 1], padding: "same", ...tanh }],
    ["conv3d", { filters: 1, kernelSize: [2, 2, 1], strides: [2, 2, 2], padding: "same", ...tanh }],
  ),
  "average pooling with padding": classifier(
    [3, 3, 1],
    ["conv2d", { filters: 1, kernelSize: 2, padding: "same", ...tanh }],
    ["averagePooling2d", { poolSize: 2, padding: "same" }],
  ),
  "batch normalisation on the first axis, without a scale": classifier(
    [2, 3],
    ["dense", { units: 2, ...tanh }],
    ["batchNormalization", { axis: 1 }],
    ["batchNormalization", { scale: false }],
  ),
  "time-distributed dense": () =>
    classifier([2, 2], ["timeDistributed", { layer: tfl.layers.dense({ units: 2, ...tanh }) }])(),
  "stacked recurrent layers, one backwards": recurrent(
    () => ["gru", { units: 1, returnSequences: true, useBias: false, ...smooth }],
    () => ["simpleRNN", { units: 2, goBackwards: true, ...smooth }],
  ),
  "bidirectional LSTM": recurrent(() => [
    "bidirectional",
    { layer: tfl.layers.lstm({ units: 1, ...smooth }), mergeMode: "concat" },
  ]),
  "stacked cells": recurrent(() => [
    "rnn",
    { cell: [tfl.layers.simpleRNNCell({ units: 1, ...smooth }), tfl.layers.gruCell({ units: 1, ...smooth })] },
  ]),
  "two inputs, a shared layer and a skip": residual,
  "a nested model": nested,
};

for (const [name, build] of Object.entries(MODELS)) {
  test(`${name}: per-sample gradients, Fisher blocks and the Hessian are right`, async () => {
    const model = build();
    const inputs = model.inputs.map(({ shape }) => noise([SAMPLES, ...shape.slice(1)]));
    const [x, y] = [inputs.length === 1 ? inputs[0] : inputs, oneHot(SAMPLES, CLASSES)];
    const jacobian = await alongWeights(model, () => outputsOf(model, x));
    const { gradients, ggn } = softmaxTruth(jacobian, outputsOf(model, x), y.dataSync(), CLASSES);
    const options = { loss, onWarning: assert.fail };

    const result = await computeQuantities(model, x, y, ["batchGrad", "hessianProduct"], options);
    const blocks = await computeCurvature(model, x, y, { ...options, approximation: "full" });
    const diagonals = await computeCurvature(model, x, y, { ...options, approximation: "diagonal" });
    assert.equal(
      indicesOf(
        model,
        Object.values(blocks).flatMap(({ weights }) => weights),
      ).length,
      jacobian.length,
    );
    for (const [layer, block] of Object.entries(blocks)) {
      assertNear(block.dense(), blockOf(ggn, indicesOf(model, block.weights)), layer, TOLERANCE);
      assertNear(diagonals[layer].diagonal(), block.diagonal(), `${layer}'s diagonal`);
      for (const weight of block.weights) {
        const expected = gradients.flatMap((gradient) => indicesOf(model, [weight]).map((i) => gradient[i] / SAMPLES));
        assertNear(result.batchGrad[weight], expected, weight, TOLERANCE);
      }
    }

    const weights = [...new Set(model.trainableWeights)];
    const direction = Object.fromEntries(weights.map(({ originalName, shape }) => [originalName, noise(shape)]));
    const gradientAfter = async (distance) => {
      for (const { originalName, val } of weights) val.assign(tf.add(val, tf.mul(direction[originalName], distance)));
      return flat((await computeQuantities(model, x, y, [], options)).grad);
    };
    const product = flat(result.hessianProduct(direction));
    const [ahead, behind] = [await gradientAfter(0.002), await gradientAfter(-0.004)];
    assertNear(
      product,
      ahead.map((value, i) => (value - behind[i]) / 0.004),
      "Hessian product",
      TOLERANCE,
    );
  });
}

test("Kronecker factors are exact for one sample and one use, for the Fisher and the Hessian", async () => {
  const model = classifier([2, 2, 1], ["conv2d", { filters: 2, kernelSize: 2, ...tanh }])();
  const batch = [model, noise([1, 2, 2, 1]), oneHot(1, CLASSES)];
  for (const curvature of ["fisher", "empirical", "hessian"]) {
    const full = await computeCurvature(...batch, { loss, curvature, approximation: "full" });
    const factored = await computeCurvature(...batch, { loss, curvature });
    for (const layer of Object.keys(full)) assertNear(factored[layer].dense(), full[layer].dense(), curvature);
  }
});

test("with piecewise-linear activations and pooling, the Hessian's blocks are the Fisher's", async () => {
  const model = classifier(
    [3, 3, 1],
    ["conv2d", { filters: 2, kernelSize: 2, padding: "same" }],
    ["maxPooling2d", { poolSize: 2, padding: "same" }],
    ["leakyReLU"],
  )();
  const batch = [model, noise([SAMPLES, 3, 3, 1]), oneHot(SAMPLES, CLASSES)];
  for (const approximation of ["full", "diagonal", "kronecker"]) {
    const hessian = await computeCurvature(...batch, { loss, approximation, curvature: "hessian" });
    const fisher = await computeCurvature(...batch, { loss, approximation });
    for (const layer of Object.keys(fisher)) assertNear(hessian[layer].dense(), fisher[layer].dense(), approximation);
  }
});

test("per-sample gradients add up to the gradient under dropout, masks and rank-5 batch normalisation", async () => {
  const dropout = { dropout: 0.4, recurrentDropout: 0.4, ...smooth, units: 2 };
  const masked = tf.mul(noise([SAMPLES, 3, 2]), tf.reshape([1, 1, 0, 1, 0, 0, 1, 1, 1], [SAMPLES, 3, 1]));
  const cases = [
    ...["simpleRNN", "lstm", "gru"].map((type) => [
      recurrent(
        () => ["masking"],
        () => [type, dropout],
      )(),
      masked,
    ]),
    [classifier([2, 1, 2, 2], ["batchNormalization"], ["dropout", { rate: 0.3 }])(), noise([SAMPLES, 2, 1, 2, 2])],
  ];
  for (const [model, x] of cases) {
    const result = await computeQuantities(model, x, oneHot(SAMPLES, CLASSES), ["batchGrad"], { loss, training: true });
    for (const [name, gradient] of Object.entries(result.grad))
      assertNear(tf.sum(result.batchGrad[name], 0), gradient, name);
  }
});
