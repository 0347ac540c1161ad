// TensorFlow.js's own gradients, as any optimizer gets them once the library is loaded, against central differences.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { fold, unfold, windowsOver } from "../../../dist/nn/autodiff/patches.js";
import { computeQuantities, KFAC } from "../../../dist/nn/index.js";
import { assertNear, flat, onPlainJavaScript, quiet, randomData, sequential, tf } from "../support.js";
import { alongWeights } from "./differences.js";

const { noise } = randomData();
const [IMAGE, VOLUME] = [
  [4, 3, 2],
  [3, 3, 2, 2],
];
const same = { padding: "same" };

const ON_WASM = [
  [IMAGE, "conv2d", { filters: 2, kernelSize: 2, strides: 2, activation: "tanh", ...same }],
  [[4, 2], "conv1d", { filters: 2, kernelSize: 3 }],
  [VOLUME, "conv3d", { filters: 2, kernelSize: 2, strides: 2, ...same }],
  [IMAGE, "depthwiseConv2d", { kernelSize: 2, depthMultiplier: 2, strides: 2, ...same }],
  [IMAGE, "conv2dTranspose", { filters: 1, kernelSize: 3, strides: 2, ...same }],
  [IMAGE, "maxPooling2d", { poolSize: 2, ...same }],
  [VOLUME, "maxPooling3d", { poolSize: 2, ...same }],
];
const ON_BOTH = [
  [IMAGE, "averagePooling2d", { poolSize: 3, strides: 2, ...same }],
  [VOLUME, "averagePooling3d", { poolSize: 2, ...same }],
  [IMAGE, "upSampling2d", { size: [2, 3] }],
];

async function checkGradient(model, x) {
  const y = noise(model.predict(x).shape);
  const loss = () => tf.losses.meanSquaredError(y, model.apply(x));
  const variables = model.trainableWeights.map((weight) => weight.read());
  const expected = await alongWeights(model, () => tf.tidy(() => flat([loss()])), 1e-3);
  const { grads } = tf.variableGrads(loss, variables);
  assertNear(flat(variables.map(({ name }) => grads[name])), flat(expected), model.layers.at(-1).getClassName(), 1e-2);
}

async function checkLayers(cases) {
  for (const [shape, type, config] of cases) {
    const model = sequential(shape, [
      ["dense", { units: 2 }],
      [type, config],
    ]);
    // Mostly negative, which the stock maximum kernels get wrong.
    model.layers[0].bias.write(tf.tensor([-2, -1]));
    await checkGradient(model, noise([2, ...shape]));
  }
}

test("convolutions, pooling and embeddings have the right gradients on wasm", async () => {
  await checkLayers([...ON_WASM, ...ON_BOTH]);
  await checkGradient(
    sequential([3], [["embedding", { inputDim: 4, outputDim: 2 }]]),
    tf.tensor([
      [0, 3, 3],
      [1, 0, 2],
    ]),
  );
});

test("3-d pooling finds a negative maximum, and batch normalisation follows its axis", () => {
  assert.deepEqual([...tf.maxPool3d(tf.fill([1, 2, 2, 2, 1], -3), 2, 2, "valid").dataSync()], [-3]);
  const normalised = tf.batchNorm(
    tf.zeros([1, 2, 2]),
    tf.tensor([1, 2], [1, 2, 1]),
    tf.ones([1, 2, 1]),
    undefined,
    undefined,
    0,
  );
  assert.deepEqual([...normalised.dataSync()], [-1, -1, -2, -2]);
});

test("matrix products are right with every transpose flag and batch", () => {
  const side = fc.constantFrom(1, 5, 17, 40);
  const property = fc.property(
    fc.constantFrom([], [1], [3], [2, 2]),
    side,
    side,
    side,
    fc.boolean(),
    fc.boolean(),
    (batch, rows, inner, cols, flipA, flipB) =>
      tf.tidy(() => {
        const [a, b] = [noise([...batch, rows, inner]), noise([...batch, inner, cols])];
        const flip = (x) => tf.transpose(x, [...batch.keys(), batch.length + 1, batch.length]);
        const expected = tf.sum(tf.mul(tf.expandDims(a, -1), tf.expandDims(b, -3)), -2);
        assertNear(tf.matMul(flipA ? flip(a) : a, flipB ? flip(b) : b, flipA, flipB), expected, "product");
      }),
  );
  fc.assert(property, { seed: 1, numRuns: 40, examples: [[[3], 40, 40, 40, true, true]] });
});

test("patches give the stock convolution, and folding is their transpose", () => {
  const small = fc.integer({ min: 1, max: 3 });
  const property = fc.property(
    small,
    small,
    small,
    fc.constantFrom("same", "valid"),
    fc.boolean(),
    (height, width, step, pad, isDilated) =>
      tf.tidy(() => {
        const [strides, dilations] = isDilated ? [1, step] : [step, 1];
        const [x, kernel] = [noise([2, 7, 8, 2]), noise([height, width, 2, 3])];
        const windows = windowsOver(x.shape, { size: [height, width], strides, dilations, pad });
        const patches = unfold(x, windows);
        assertNear(
          tf.matMul(patches, tf.reshape(kernel, [-1, 3])),
          tf.conv2d(x, kernel, strides, pad, "NHWC", dilations),
          "output",
        );
        const other = noise(patches.shape);
        assertNear(tf.sum(tf.mul(fold(other, windows), x)), tf.sum(tf.mul(other, patches)), "inner product", 1e-3);
      }),
  );
  fc.assert(property, { seed: 2, numRuns: 30 });
});

test("an operation with no gradient, or no sound second derivative, is refused by name", async () => {
  const model = sequential([4], [["dense", { units: 4 }]]);
  const [x, y] = [noise([2, 4]), noise([2, 4])];
  const sliced = (_, outputs) => tf.mean(tf.stridedSlice(outputs, [0, 0], [2, 4], [1, 2]));
  await assert.rejects(
    new KFAC(model, { loss: sliced, ...quiet }).step(x, y),
    /cannot differentiate the operation StridedSlice/,
  );

  const exponential = tf.customGrad((outputs, save) => {
    save([tf.exp(outputs)]);
    return { value: tf.exp(outputs), gradFunc: (dy, [slope]) => tf.mul(dy, slope) };
  });
  const loss = (_, outputs) => tf.mean(exponential(outputs));
  await assert.rejects(computeQuantities(model, x, y, ["diagHessian"], { loss }), /second derivative would be wrong/);
});

test("a backend that is loaded later is repaired at the next pass", () => {
  assert.equal(tf.findBackendFactory("cpu"), null);
  return onPlainJavaScript(async () => {
    const model = sequential([1], [["dense", { units: 1 }]]);
    await computeQuantities(model, noise([1, 1]), noise([1, 1]), [], { loss: "meanSquaredError" });
    await checkLayers(ON_BOTH);
  });
});

test("3-d layers of any geometry train the function that plain TensorFlow.js predicts", async () => {
  const triple = (min, max) => fc.array(fc.integer({ min, max }), { minLength: 3, maxLength: 3 });
  const geometry = fc.tuple(triple(3, 6), triple(1, 3), triple(1, 4), fc.constantFrom("same", "same", "valid"));
  const fallsShort = [[4, 6, 5], [1, 1, 2], [2, 3, 5], "same"];
  for (const [volume, size, strides, padding] of fc.sample(geometry, { seed: 3, numRuns: 6, examples: [fallsShort] })) {
    for (const type of ["conv3d", "maxPooling3d", "averagePooling3d"]) {
      const label = JSON.stringify({ type, volume, size, strides, padding });
      const window = type === "conv3d" ? { kernelSize: size, filters: 1 } : { poolSize: size };
      const model = sequential(
        [...volume, 1],
        [
          ["dense", { units: 1 }],
          [type, { ...window, strides, padding }],
        ],
      );
      const [x, y] = [noise([1, ...volume, 1]), noise([1, ...model.outputShape.slice(1)])];
      const loss = () => tf.losses.meanSquaredError(y, model.apply(x));
      const variables = model.trainableWeights.map((weight) => weight.read());
      const expected = {};
      const check = async () => {
        const { grad } = await computeQuantities(model, x, y, [], { loss: "meanSquaredError" });
        const { grads } = tf.variableGrads(loss, variables);
        assertNear(model.predict(x), expected.outputs, `outputs of ${label}`);
        assertNear(flat(grad), expected.gradient, `our gradient of ${label}`, 1e-2);
        assertNear(flat(variables.map(({ name }) => grads[name])), expected.gradient, `gradient of ${label}`, 1e-2);
      };
      await onPlainJavaScript(async () => {
        expected.outputs = flat([model.predict(x)]);
        expected.gradient = flat(await alongWeights(model, () => tf.tidy(() => flat([loss()])), 1e-3));
        await check();
      });
      await check();
    }
  }
});
