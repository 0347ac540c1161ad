// The reference cases, computed in float64 from brute-force Jacobians, on the default backend and on plain JavaScript.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { computeCurvature, computeQuantities, KFAC, SecondOrderOptimizer } from "../../../dist/nn/index.js";
import { assertNear, flat, goldenModel, onPlainJavaScript, readGolden, tf, toTensor } from "../support.js";

const NAMES = readdirSync(new URL("../../fixtures/curvature", import.meta.url)).map((file) =>
  file.replace(".json", ""),
);

function assertMap(actual, expected, label, scale = 1) {
  assert.deepEqual(Object.keys(actual), Object.keys(expected), label);
  for (const [name, tensor] of Object.entries(expected)) {
    assert.deepEqual(actual[name].shape, tensor.shape, `${label} ${name}`);
    assertNear(tf.mul(actual[name], scale), tensor, `${label} ${name}`);
  }
}

const ofLayer = (map, layer) =>
  Object.entries(map).flatMap(([name, value]) => (name.startsWith(`${layer}/`) ? [value] : []));

async function checkQuantities(golden, [model, x, y], options) {
  const names = ["batchGrad", "diagGGNExact", "diagHessian", "hessianProduct", "ggnProduct"];
  const result = await computeQuantities(model, x, y, names, { ...options, exactBatchNorm: golden.training });
  assertNear(result.loss, golden.loss, "loss");
  assertMap(result.grad, golden.grad, "grad");
  assertMap(result.batchGrad, golden.perSampleGrad, "batchGrad", x.shape[0]);
  assertMap(result.diagGGNExact, golden.diagGGN, "diagGGN");
  assertMap(result.diagHessian, golden.diagHessian, "diagHessian");
  const v = Object.fromEntries(Object.entries(golden.products.v).map(([name, value]) => [name, toTensor(value)]));
  assertMap(result.hessianProduct(v), golden.products.hessianV, "hessianV");
  assertMap(result.ggnProduct(v), golden.products.ggnV, "ggnV");
  result.dispose();
  if (!golden.rowGrad) return;
  const { batchGrad } = await computeQuantities(model, x, y, ["batchGrad"], options);
  assertMap(batchGrad, golden.rowGrad, "rowGrad", x.shape[0]);
}

async function checkBlocks(golden, batch, options) {
  const full = await computeCurvature(...batch, { ...options, approximation: "full", exactBatchNorm: golden.training });
  assert.deepEqual(Object.keys(full), Object.keys(golden.ggnBlock));
  for (const [layer, block] of Object.entries(golden.ggnBlock)) assertNear(full[layer].dense(), block, layer);
  for (const [curvature, field] of Object.entries({ fisher: "GFisher", empirical: "GEmpirical" })) {
    const blocks = await computeCurvature(...batch, { ...options, curvature });
    for (const entry of golden.kron.filter((candidate) => candidate[field])) {
      const { T, A, G } = blocks[entry.layer].factors.find(({ part }) => part === entry.part);
      assert.equal(T, entry.T);
      assertNear(A, entry.A, `${entry.layer} A`);
      assertNear(G, entry[field], `${entry.layer} ${field}`);
    }
  }
}

async function checkSeries(golden, batch, options) {
  for (const { layer, part, series: expected } of golden.kron.filter(({ series }) => series)) {
    for (const series of ["independent", "option1", "option2"]) {
      const block = (await computeCurvature(...batch, { ...options, series, damping: expected.damping }))[layer];
      const gradient = ofLayer(golden.grad, layer).map(toTensor);
      const [rows, cols] = expected[series].shape;
      const matrix = tf.tensor([...flat(await block.inverse(gradient))], [rows, gradient[0].shape[1]]);
      const columns = tf.slice(matrix, [0, part === "h" ? 2 * cols : 0], [rows, cols]);
      assertNear(columns, expected[series], `${layer} ${part} ${series}`);
      if (series === "independent") continue;
      const { A1, G1 } = block.factors.find((factors) => factors.part === part);
      assertNear(A1, expected.A1, "A1");
      assertNear(G1, expected.G1Fisher, "G1");
    }
  }
}

async function checkRuns(golden, [, x, y], { loss }) {
  for (const { steps, firstClip, weightsAfter, preconditioned, ...settings } of golden.kfac ?? []) {
    const { curvature, dampingMode, learningRate, damping } = settings;
    const optimizers = [(model) => new KFAC(model, { ...settings, loss })];
    if (steps === 1) {
      optimizers.push(
        (model) => new SecondOrderOptimizer(model, { curvature, dampingMode, learningRate, damping, loss }),
      );
    }
    for (const create of optimizers) {
      const model = goldenModel(golden);
      const optimizer = create(model);
      for (let step = 0; step < steps; step++) await optimizer.step(x, y);
      for (const { originalName: name, val } of model.trainableWeights) {
        assertNear(val, weightsAfter[name], `${JSON.stringify(settings)} ${name}`);
        if (!preconditioned) continue;
        assertNear(tf.div(tf.sub(toTensor(golden.weights[name]), val), learningRate), preconditioned[name], name);
      }
    }
  }
}

async function checkCase(name) {
  const golden = readGolden(name);
  const batch = [goldenModel(golden), toTensor(golden.x), toTensor(golden.y)];
  const options = { loss: tf.losses[golden.lossType], training: golden.training };
  for (const check of [checkQuantities, checkBlocks, checkSeries, checkRuns]) await check(golden, batch, options);
}

test("the default backend is wasm", () => {
  assert.equal(tf.getBackend(), "wasm");
  assert.equal(NAMES.length, 10);
});

for (const name of NAMES) test(`${name} matches its reference values`, () => checkCase(name));

test("the plain JavaScript backend matches them too", () =>
  onPlainJavaScript(async () => {
    for (const name of ["conv2d", "batchnorm_training", "mlp_ce"]) await checkCase(name);
  }));
