import assert from "node:assert/strict";
import { test } from "node:test";
import { VIOptimizer, VOGN } from "../../../dist/nn/index.js";
import { assertNear, flat, mlp, randomData, sequential, tf, weightsOf } from "../support.js";

const { noise, oneHot } = randomData();
test("the posterior of a linear-Gaussian model is the closed form's", async () => {
  const [samples, noiseVariance, priorVariance] = [12, 0.25, 0.3];
  const x = tf.add(noise([samples, 1]), 0.7);
  const y = tf.add(tf.add(tf.mul(x, 1.5), -1), noise([samples, 1], 0.5));
  const sum = (tensor) => tf.sum(tensor).dataSync()[0] / noiseVariance;
  const [a, b, c] = [sum(tf.square(x)) + 1 / priorVariance, sum(x), samples / noiseVariance + 1 / priorVariance];
  const covariance = [c, -b, -b, a].map((value) => value / (a * c - b * b));
  const mean = [0, 2].map((row) => covariance[row] * sum(tf.mul(x, y)) + covariance[row + 1] * sum(y));

  const model = sequential([1], [["dense", { units: 1 }]]);
  const optimizer = new VIOptimizer(model, {
    loss: (targets, outputs) => tf.div(tf.sum(tf.squaredDifference(targets, outputs)), 2 * noiseVariance),
    datasetSize: samples,
    priorVariance,
    curvature: "fisher",
    approximation: "full",
    weightDraws: 4,
    learningRate: (step) => 1 / (step + 1),
  });
  for (let step = 0; step < 100; step++) await optimizer.step(x, y);
  const posterior = await optimizer.posterior("l0");
  assertNear(posterior.covariance(), covariance, "covariance");
  assertNear(posterior.variance, [covariance[0], covariance[3]], "variance");
  // The mean is an average over 400 draws, so it is within a few twentieths of a standard deviation.
  for (const i of [0, 1]) assert.ok(Math.abs(posterior.mean[i] - mean[i]) < 0.2 * Math.sqrt(covariance[3 * i]));
  assert.deepEqual(posterior.mean, weightsOf(model));
});

test("draws have the posterior's covariance, in every form of block", async () => {
  const x = tf.add(
    tf.matMul(
      noise([20, 2]),
      tf.tensor([
        [1, 0.9],
        [0, 0.3],
      ]),
    ),
    0.5,
  );
  for (const options of [{}, { dampingMode: "eigen" }, { approximation: "full" }, { approximation: "diagonal" }]) {
    const model = sequential([2], [["dense", { units: 2 }]]);
    const optimizer = new VIOptimizer(model, {
      loss: "softmaxCrossEntropy",
      datasetSize: 50,
      weightDraws: 1,
      ...options,
    });
    await optimizer.step(x, oneHot(20, 2));
    const { mean, covariance } = await optimizer.posterior("l0");
    const draws = [];
    for (let i = 0; i < 1500; i++)
      draws.push([...flat(await optimizer.sampleWeights())].map((value, j) => value - mean[j]));
    assertNear(tf.div(tf.matMul(draws, draws, true), draws.length), covariance(), JSON.stringify(options), 0.12);
  }
});

test("VOGN's first step is at the mean, with no square root, and its KL weight warms up", async () => {
  const [x, y] = [tf.tensor([[1], [2]]), tf.tensor([[0], [0]])];
  const model = sequential([1], [["dense", { units: 1, useBias: false }]]);
  model.setWeights([tf.tensor([[1]])]);
  const optimizer = new VOGN(model, {
    loss: "meanSquaredError",
    datasetSize: 2,
    learningRate: 0.5,
    warmupSteps: 4,
    weightDraws: 2,
  });
  await optimizer.step(x, y);
  // The samples' gradients are 2 and 8.
  const [gradient, curvature, l2] = [5, 34, 0.01 / 2];
  assertNear(weightsOf(model), [1 - (0.5 * 0.1 * (gradient + l2)) / (curvature + l2)], "mean", 1e-6);
  assertNear((await optimizer.posterior("l0")).variance, [(0.01 + 0.99 / 4) / 2 / (curvature + l2)], "variance");
});

test("an initial precision gives the first posterior, and exempt layers are not drawn", async () => {
  const model = sequential([2], [["dense", { units: 2 }], ["batchNormalization"]]);
  const options = { datasetSize: 10, initialPrecision: 4, damping: 0, dampingMode: "eigen", exemptBatchNorm: true };
  const optimizer = new VIOptimizer(model, options);
  assertNear((await optimizer.posterior("l0")).variance, Array(6).fill(0.1 / (4 + 0.1)), "variance");
  const draw = await optimizer.sampleWeights();
  assert.deepEqual(draw["l1/gamma"].arraySync(), model.layers[1].gamma.read().arraySync());
  assert.notDeepEqual(draw["l0/bias"].arraySync(), model.layers[0].bias.read().arraySync());
});

test("a prediction averages probabilities over draws, and leaves the mean in the model", async () => {
  const [model, x] = [mlp(), noise([6, 3])];
  const optimizer = new VIOptimizer(model, { loss: "softmaxCrossEntropy", datasetSize: 6, initialPrecision: 0.1 });
  const [before, atMean] = [weightsOf(model), tf.softmax(model.predict(x))];
  assertNear(await optimizer.predict(x, { draws: 0 }), atMean, "at the mean");
  const predicted = await optimizer.predict(x, { draws: 300 });
  assert.deepEqual(weightsOf(model), before);

  const [other, probabilities] = [mlp(), []];
  for (let i = 0; i < 300; i++) {
    other.setWeights(Object.values(await optimizer.sampleWeights()));
    probabilities.push(tf.softmax(other.predict(x)));
  }
  assertNear(predicted, tf.mean(tf.stack(probabilities), 0), "averaged", 0.2);
  assert.throws(() => assertNear(predicted, atMean, "spread", 0.2));
});
