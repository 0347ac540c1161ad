import assert from "node:assert/strict";
import { test } from "node:test";
import { computeCurvature, computeQuantities } from "../../../dist/nn/index.js";
import { product, transposed } from "../../support/dense.js";
import {
  assertNear,
  flat,
  goldenModel,
  initialize,
  mlp,
  randomData,
  readGolden,
  sequential,
  tf,
  tfl,
  toTensor,
} from "../support.js";
import { blockOf } from "./differences.js";

const { noise, oneHot } = randomData();
const loss = "softmaxCrossEntropy";

function batchOf(name) {
  const golden = readGolden(name);
  return { golden, batch: [goldenModel(golden), toTensor(golden.x), toTensor(golden.y)] };
}

test("every quantity agrees with the reference values that it follows from", async () => {
  for (const name of ["mlp_ce", "conv1d"]) {
    const { golden, batch } = batchOf(name);
    const names = [
      "batchL2Grad",
      "sumGradSquared",
      "variance",
      "batchDiagGGNExact",
      "batchDiagHessian",
      "sqrtGGNExact",
      "kflr",
      "ggnmp",
      "hmp",
    ];
    const result = await computeQuantities(...batch, names, { loss });
    const samples = golden.x.shape[0];
    for (const [weight, { shape }] of Object.entries(golden.grad)) {
      const [layer, role] = weight.split("/");
      const gradients = tf.div(toTensor(golden.perSampleGrad[weight]), samples);
      assertNear(result.batchL2Grad[weight], tf.sum(tf.square(tf.reshape(gradients, [samples, -1])), 1), "batchL2Grad");
      assertNear(result.sumGradSquared[weight], tf.sum(tf.square(gradients), 0), "sumGradSquared");
      assertNear(result.variance[weight], tf.moments(gradients, 0).variance, "variance");
      assertNear(tf.sum(result.batchDiagGGNExact[weight], 0), golden.diagGGN[weight], "batchDiagGGNExact");
      assertNear(tf.sum(result.batchDiagHessian[weight], 0), golden.diagHessian[weight], "batchDiagHessian");

      const size = tf.util.sizeFromShape(shape);
      const first = role === "bias" ? golden.grad[`${layer}/kernel`].data.length : 0;
      const block = blockOf(
        golden.ggnBlock[layer].data,
        Array.from({ length: size }, (_, i) => first + i),
      );
      assert.deepEqual(result.sqrtGGNExact[weight].shape, [3, samples, ...shape]);
      const roots = tf.reshape(result.sqrtGGNExact[weight], [-1, size]);
      assertNear(tf.matMul(roots, roots, true), block, "sqrtGGNExact");
      const basis = tf.reshape(tf.eye(size), [size, ...shape]);
      assertNear(result.ggnmp[weight](basis), block, "ggnmp");
      assertNear(tf.sum(tf.mul(result.hmp[weight](basis), basis), 0), golden.diagHessian[weight], "hmp");

      if (role === "bias") assertNear(result.kflr[weight][0], block, "kflr's G");
      else {
        const { T, A } = golden.kron.find((entry) => entry.layer === layer);
        assertNear(
          result.kflr[weight][1],
          tf.mul(
            tf.slice(
              toTensor(A),
              0,
              A.shape.map((side) => side - 1),
            ),
            T,
          ),
          "kflr's A",
        );
      }
    }
  }
});

test("a sample's share of the Hessian's diagonal is what it gives alone", async () => {
  const [model, x, y] = batchOf("conv1d").batch;
  const { batchDiagHessian } = await computeQuantities(model, x, y, ["batchDiagHessian"], { loss });
  const { diagHessian } = await computeQuantities(model, tf.slice(x, 1, 1), tf.slice(y, 1, 1), ["diagHessian"], {
    loss,
  });
  for (const [name, alone] of Object.entries(diagHessian))
    assertNear(tf.mul(tf.slice(batchDiagHessian[name], 1, 1), 4), alone, name);
});

/** A network of one hidden layer with its derivatives, written out in plain numbers. */
function byHand(model, x, y) {
  const [w1, b1, w2, b2] = model.getWeights();
  const hidden = tf.tanh(tf.add(tf.matMul(x, w1), b1));
  const p = tf.softmax(tf.add(tf.matMul(hidden, w2), b2));
  const incoming = tf.matMul(tf.sub(p, y), w2, false, true).arraySync();
  return hidden.arraySync().map((h, n) => {
    const own = p.arraySync()[n];
    return {
      outputHessian: own.map((a, i) => own.map((b, j) => (i === j ? a : 0) - a * b)),
      slopes: h.map((value) => 1 - value * value),
      residuals: h.map((value, j) => -2 * value * (1 - value * value) * incoming[n][j]),
    };
  });
}

const meanOf = (matrices) =>
  matrices[0].map((row, i) => row.map((_, j) => matrices.reduce((sum, m) => sum + m[i][j], 0) / matrices.length));

test("kfra and pchmp match the recursions written out, whether the softmax is in the loss or the model", async () => {
  const [x, y] = [noise([5, 3]), oneHot(5, 3)];
  const samples = byHand(mlp(), x, y);
  const w2 = mlp().getWeights()[2].arraySync();
  const sentBack = (matrix, { slopes }) =>
    product(product(w2, matrix), transposed(w2)).map((row, i) => row.map((value, j) => value * slopes[i] * slopes[j]));
  const top = meanOf(samples.map(({ outputHessian }) => outputHessian));
  for (const [last, lossName] of [
    [{}, loss],
    [{ activation: "softmax" }, "categoricalCrossentropy"],
  ]) {
    for (const [concavity, modify] of Object.entries({ clip: (value) => Math.max(value, 0), abs: Math.abs })) {
      const { kfra, pchmp } = await computeQuantities(mlp(last), x, y, ["kfra", "pchmp"], {
        loss: lossName,
        concavity,
      });
      assertNear(kfra["l1/bias"][0], top.flat(), "last G");
      assertNear(kfra["l0/kernel"][0], meanOf(samples.map((sample) => sentBack(top, sample))).flat(), "first G");
      const blocks = samples.map((sample) =>
        sentBack(sample.outputHessian, sample).map((row, i) => row.with(i, row[i] + modify(sample.residuals[i]))),
      );
      assertNear(pchmp["l0/bias"](tf.eye(4)), meanOf(blocks).flat(), concavity);
    }
  }
});

test("for one sample kfra is kflr, through convolutions too", async () => {
  const [model, x, y] = batchOf("conv1d").batch;
  const { kfra, kflr } = await computeQuantities(model, tf.slice(x, 0, 1), tf.slice(y, 0, 1), ["kfra", "kflr"], {
    loss,
  });
  for (const [name, factors] of Object.entries(kflr)) assertNear(flat(kfra[name]), flat(factors), name);
});

test("each loss gives the Fisher of its likelihood, exactly and by Monte Carlo", async () => {
  const x = noise([4, 3]);
  const y = oneHot(4, 3);
  const fisherOf = async (last, lossOf, options = {}, labels = y) =>
    (await computeCurvature(mlp(last), x, labels, { loss: lossOf, approximation: "full", ...options })).l1.dense();
  const equivalents = [
    [loss, [{ activation: "softmax" }, "categoricalCrossentropy"]],
    [loss, [{ activation: "softmax" }, "sparseCategoricalCrossentropy", {}, tf.argMax(y, 1)]],
    [loss, [{}, (labels, logits) => tf.losses.softmaxCrossEntropy(labels, logits, undefined, 0.2)]],
    [loss, [{}, (labels, logits) => tf.losses.softmaxCrossEntropy(labels, logits, undefined, 0, tf.Reduction.SUM)]],
    ["sigmoidCrossEntropy", [{ activation: "sigmoid" }, "binaryCrossentropy"]],
    [
      loss,
      [
        {},
        (classes, logits) => tf.losses.softmaxCrossEntropy(tf.oneHot(tf.cast(classes, "int32"), 3), logits),
        {},
        tf.argMax(y, 1),
      ],
    ],
    ["sigmoidCrossEntropy", [{}, tf.losses.sigmoidCrossEntropy]],
    ["meanSquaredError", [{}, (targets, outputs) => tf.add(7, tf.mean(tf.square(tf.sub(targets, outputs))))]],
  ];
  for (const [plain, variant] of equivalents) {
    // The last layer is linear in its weights, so its Hessian is its Fisher.
    assertNear(await fisherOf(...variant), await fisherOf({}, plain, { curvature: "hessian" }), plain);
  }
  const [many, labels] = [x, y].map((tensor) => tf.tile(tensor, [1000, 1]));
  for (const [last, name] of [
    [{}, loss],
    [{ activation: "softmax" }, "categoricalCrossentropy"],
    [{}, "sigmoidCrossEntropy"],
    [{ activation: "sigmoid" }, "binaryCrossentropy"],
    [{}, "meanSquaredError"],
  ]) {
    const names = ["diagGGNExact", "diagGGNMC", "batchDiagGGNMC", "sqrtGGNMC", "kfac", "kflr"];
    const result = await computeQuantities(mlp(last), many, labels, names, { loss: name, labelDraws: 4, seed: 1 });
    const weight = "l0/kernel";
    assertNear(result.diagGGNMC[weight], result.diagGGNExact[weight], name, 0.05);
    assertNear(result.kfac[weight][0], result.kflr[weight][0], name, 0.05);
    assertNear(tf.sum(result.batchDiagGGNMC[weight], 0), result.diagGGNMC[weight], name);
    assertNear(tf.sum(tf.square(result.sqrtGGNMC[weight]), [0, 1]), result.diagGGNMC[weight], name);
    result.dispose();
  }
});

test("a loss with no likelihood is refused for the Fisher, with the cure", async () => {
  const batch = [mlp(), noise([4, 3]), noise([4, 3])];
  await assert.rejects(
    computeCurvature(...batch, { loss: tf.losses.absoluteDifference }),
    /"empirical" and "hessian" work/,
  );
  assert.ok((await computeCurvature(...batch, { loss: tf.losses.absoluteDifference, curvature: "empirical" })).l0);
});

test("the losses of several outputs add", async () => {
  const input = tfl.input({ shape: [3] });
  const trunk = tfl.layers.dense({ name: "trunk", units: 2, activation: "tanh" }).apply(input);
  const heads = [3, 1].map((units) => tfl.layers.dense({ units }).apply(trunk));
  const model = initialize(tfl.model({ inputs: input, outputs: heads }));
  const [x, labels, losses] = [noise([4, 3]), [oneHot(4, 3), noise([4])], [loss, "meanSquaredError"]];
  const blockOfTrunk = async (...args) => (await computeCurvature(...args)).trunk.dense();
  const parts = [];
  for (const [i, outputs] of heads.entries()) {
    parts.push(
      await blockOfTrunk(tfl.model({ inputs: input, outputs }), x, labels[i], {
        loss: losses[i],
        approximation: "full",
      }),
    );
  }
  const whole = await blockOfTrunk(model, x, labels, { loss: losses, approximation: "full" });
  assertNear(
    whole,
    parts[0].map((value, i) => value + parts[1][i]),
    "trunk",
  );
});

test("a summed loss drops the 1/N, but A and the variance stay averages", async () => {
  const { batch } = batchOf("mlp_ce");
  const powers = {
    batchGrad: 1,
    batchL2Grad: 2,
    sumGradSquared: 2,
    variance: 2,
    diagGGNExact: 1,
    diagHessian: 1,
    sqrtGGNExact: 0.5,
  };
  const names = [...Object.keys(powers), "kflr", "kfra", "ggnmp"];
  const [mean, sum] = [
    await computeQuantities(...batch, names, { loss }),
    await computeQuantities(...batch, names, { loss, reduction: "sum" }),
  ];
  const weight = "dense_a/kernel";
  for (const [name, power] of Object.entries(powers))
    assertNear(sum[name][weight], tf.mul(mean[name][weight], 6 ** power), name);
  for (const name of ["kflr", "kfra"]) {
    assertNear(sum[name][weight][0], tf.mul(mean[name][weight][0], 6), `${name}'s G`);
    assertNear(sum[name][weight][1], mean[name][weight][1], `${name}'s A`);
  }
  const v = noise([1, 3, 4]);
  assertNear(sum.ggnmp[weight](v), tf.mul(mean.ggnmp[weight](v), 6), "ggnmp");
});

test("any form of loss can be summed: named, compiled, a mean, or already a sum", async () => {
  const [model, x, y] = [mlp(), noise([5, 3]), oneHot(5, 3)];
  const { softmaxCrossEntropy } = tf.losses;
  model.compile({ optimizer: "sgd", loss: softmaxCrossEntropy });
  const mean = await computeQuantities(model, x, y, ["diagGGNExact"]);
  const summed = (labels, logits) => softmaxCrossEntropy(labels, logits, undefined, 0, tf.Reduction.SUM);
  for (const form of [loss, undefined, softmaxCrossEntropy, summed]) {
    const sum = await computeQuantities(model, x, y, ["diagGGNExact"], { loss: form, reduction: "sum" });
    assertNear(sum.loss, 5 * mean.loss, "loss");
    assertNear(sum.diagGGNExact["l0/kernel"], tf.mul(mean.diagGGNExact["l0/kernel"], 5), "diagGGNExact");
  }
});

test("the hook reduces each layer at once, and nothing is left behind in the model or in memory", async () => {
  const model = sequential([3], [["dense", { units: 4 }], ["batchNormalization"], ["dense", { units: 3 }]]);
  const batch = [model, noise([5, 3]), oneHot(5, 3)];
  const describe = () => [
    JSON.stringify(model.toJSON()),
    model.layers.map((layer) => Object.keys(layer)),
    flat(model.weights.map(({ val }) => val)),
  ];
  const [before, tensors] = [describe(), tf.memory().numTensors];
  const seen = [];
  const onLayer = (layer, { batchGrad }) => {
    assert.ok(seen.every(({ isDisposed }) => isDisposed));
    seen.push(...Object.values(batchGrad));
    return layer === "l2" ? undefined : tf.sum(Object.values(batchGrad)[0], 0);
  };
  const result = await computeQuantities(...batch, ["batchGrad", "hmp"], { loss, training: true, onLayer });
  assert.deepEqual(Object.keys(result.batchGrad), ["l2/kernel", "l2/bias"]);
  assertNear(result.reduced.l1, result.grad["l1/gamma"], "reduced");
  result.dispose();
  assert.equal(tf.memory().numTensors, tensors);
  assert.deepEqual(describe(), before);
  assert.throws(() => result.hmp["l2/bias"](noise([1, 3])), /have been disposed/);
});

test("a layer's products are those of its damped matrix, in every form", async () => {
  const { golden, batch } = batchOf("gru");
  const v = ["kernel", "recurrent_kernel", "bias"].map((name) => toTensor(golden.products.v[`gru_a/${name}`]));
  for (const options of [{ approximation: "full" }, { approximation: "diagonal" }, { dampingMode: "eigen" }]) {
    const block = (await computeCurvature(...batch, { loss, damping: 0.1, ...options })).gru_a;
    const column = tf.tensor([...flat(v)], [36, 1]);
    const expected = tf.add(tf.matMul(tf.tensor([...block.dense()], [36, 36]), column), tf.mul(column, 0.1));
    assertNear(flat(await block.multiply(v)), expected, "multiply");
    assertNear(flat(await block.inverse(await block.multiply(v))), column, "inverse");
    assertNear(flat(await block.power(0.5, await block.power(0.5, v))), expected, "power");
    assertNear(flat(await block.cholesky(await block.cholesky(v, { transpose: true }))), expected, "cholesky");
    assertNear(flat(await block.choleskyInverse(await block.cholesky(v))), column, "choleskyInverse");
  }
});

test("centring makes the factors covariances, and leaves the appended 1", async () => {
  const x = noise([6, 3]);
  const [{ A }] = (await computeCurvature(mlp(), x, oneHot(6, 3), { loss, center: true })).l0.factors;
  const rows = tf.concat([tf.sub(x, tf.mean(x, 0)), tf.ones([6, 1])], 1);
  assertNear(A, tf.div(tf.matMul(rows, rows, true), 6), "A");
});

test("a loss that only resembles a likelihood has no Fisher, and a true one has the Hessian of a linear model", async () => {
  const weighted = (weights) => (y, f) => tf.neg(tf.sum(tf.mul(tf.mul(y, weights), tf.logSoftmax(f)), -1));
  const favouringOnes = (y, f) =>
    tf.add(tf.mul(tf.mul(y, 5), tf.softplus(tf.neg(f))), tf.mul(tf.sub(1, y), tf.softplus(f)));
  const diagonalsOf = (units, loss) => {
    const [x, y] = [tf.ones([2, 2]), tf.cast(tf.equal(tf.range(0, units), [[0], [units - 1]]), "float32")];
    return computeQuantities(sequential([2], [["dense", { units }]]), x, y, ["diagGGNExact", "diagHessian"], { loss });
  };
  const lookalikes = {
    Huber: [3, tf.losses.huberLoss],
    "wide Huber": [1, (y, f) => tf.losses.huberLoss(y, f, undefined, 500)],
    "squared hinge": [1, (y, f) => tf.square(tf.relu(tf.sub(1, tf.mul(y, f))))],
    "relative error": [1, (y, f) => tf.div(tf.squaredDifference(y, f), tf.add(tf.abs(y), 1))],
    "first class weighted": [3, weighted([50, 1, 1])],
    "weights that average out": [4, weighted([1, 0.5, 1.5, 1])],
    "outputs weighted": [3, (y, f) => tf.mul(tf.squaredDifference(y, f), [1, 0.5, 1.5])],
    "ones weighted": [1, favouringOnes],
  };
  for (const [name, [units, loss]] of Object.entries(lookalikes)) {
    await assert.rejects(diagonalsOf(units, loss), /this loss is none of them/, name);
  }
  const likelihoods = {
    "equal weights": [3, weighted([2, 2, 2])],
    "smoothed classes": [3, (y, f) => tf.losses.softmaxCrossEntropy(y, f, undefined, 0.1)],
    "smoothed bits": [1, (y, f) => tf.losses.sigmoidCrossEntropy(y, f, undefined, 0.1)],
    "summed squares": [3, (y, f) => tf.sum(tf.squaredDifference(y, f))],
  };
  for (const [name, [units, loss]] of Object.entries(likelihoods)) {
    const { diagGGNExact, diagHessian } = await diagonalsOf(units, loss);
    assertNear(flat(diagGGNExact), flat(diagHessian), name, 1e-3);
  }
});
