// The independent truth for shapes that have no reference values: central differences of a model's own forward pass.
import { flat, tf } from "../support.js";

/** The derivative of `read()`, a list of numbers, along each trainable weight: a row for each weight. */
export async function alongWeights(model, read, step = 1 / 128) {
  const rows = [];
  for (const { val: variable } of new Set(model.trainableWeights)) {
    const original = variable.dataSync().slice();
    const setTo = (values) => tf.tidy(() => variable.assign(tf.tensor(values, variable.shape)));
    for (let i = 0; i < original.length; i++) {
      const sides = [];
      for (const sign of [1, -1]) {
        setTo(original.with(i, original[i] + sign * step));
        sides.push(await read());
      }
      rows.push(Float64Array.from(sides[0], (value, j) => (value - sides[1][j]) / (2 * step)));
    }
    setTo(original);
  }
  return rows;
}

export const outputsOf = (model, x, training = false) => tf.tidy(() => flat([model.apply(x, { training })].flat()));

/** From the Jacobian of logits shaped [samples, classes], for the mean softmax cross-entropy. */
export function softmaxTruth(jacobian, logits, labels, classes) {
  const [size, samples] = [jacobian.length, logits.length / classes];
  const [gradients, ggn] = [[], new Float64Array(size * size)];
  for (let n = 0; n < samples; n++) {
    const ofSample = (values) => [...values.subarray(n * classes, (n + 1) * classes)];
    const weights = ofSample(logits).map(Math.exp);
    const p = weights.map((weight) => weight / weights.reduce((a, b) => a + b));
    const sentBack = (u) => jacobian.map((row) => ofSample(row).reduce((sum, entry, c) => sum + entry * u[c], 0));
    gradients.push(sentBack(p.map((value, c) => value - ofSample(labels)[c])));
    for (let c = 0; c < classes; c++) {
      const column = sentBack(p.map((value, k) => Math.sqrt(p[c]) * (Number(k === c) - value)));
      for (let i = 0; i < size * size; i++) ggn[i] += (column[Math.floor(i / size)] * column[i % size]) / samples;
    }
  }
  return { gradients, ggn };
}

/** The block of a square row-major matrix over these indices. */
export const blockOf = (matrix, indices) =>
  indices.flatMap((i) => indices.map((j) => matrix[i * Math.sqrt(matrix.length) + j]));

/** The places of the named weights among all of a model's trainable ones. */
export function indicesOf(model, names) {
  let offset = 0;
  const ranges = [...new Set(model.trainableWeights)].map(({ originalName, val: { size } }) => {
    offset += size;
    return [originalName, Array.from({ length: size }, (_, i) => offset - size + i)];
  });
  return names.flatMap((name) => Object.fromEntries(ranges)[name]);
}
