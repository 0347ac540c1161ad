// KFRA (Botev, Ritter and Barber, "Practical Gauss-Newton optimisation for deep learning", 2017): one matrix, averaged
// over the batch, is sent back through the model, B ← meanₙ Jₙᵀ B Jₙ, in place of a vector for each sample.
import * as tf from "@tensorflow/tfjs-core";
import { UsageError } from "../../support/errors.js";
import type { Point } from "../autodiff/tape.js";
import { gram } from "../curvature/statistics.js";
import { basisVector, exactSignals, sumOver } from "../curvature/sweep.js";
import type { Unit } from "../recording/network.js";
import type { Pass } from "../recording/pass.js";

/** B has a row and a column for each value that a sample has at a layer. */
const LARGEST_LAYER = 4096;

/** G for each of the units, for the mean loss: B at the unit's s, summed over pairs of its uses. */
export function kfraFactors(pass: Pass, units: readonly Unit[]): tf.Tensor[] {
  if (units.length === 0) return [];
  const { samples, tape } = pass;
  const points = chainOf(pass, units);
  const sentBack = (from: Point, vector: tf.Tensor, to: Point): tf.Tensor => {
    const seed = tf.reshape(tf.tile(tf.reshape(vector, [1, -1]), [samples, 1]), from.shape);
    return tf.reshape(tape.backward([[from, seed]], [to])(to), [samples, -1]);
  };
  const signals = exactSignals(pass);
  const [start] = sumOver(signals.count, (index) => {
    const d = tape.backward(signals.seeds(index), [points[0]])(points[0]);
    return [gram(tf.reshape(d, [samples, -1]))];
  });
  const matrices = [tf.div(start, samples)];
  for (const [i, to] of points.slice(1).entries()) {
    const [from, matrix] = [points[i], matrices[i]];
    // JᵀBJ = Σₖ (Jᵀeₖ)(Jᵀbₖ)ᵀ over the rows bₖ of B.
    const [sum] = sumOver(matrix.shape[0], (k) => [
      gram(sentBack(from, basisVector([matrix.shape[0]], k), to), sentBack(from, tf.slice(matrix, k, 1), to)),
    ]);
    matrices.push(tf.div(sum, samples));
  }
  return units.map((unit) => {
    const [s] = pass.pointsOf([unit]);
    const matrix = matrices[points.findIndex(({ id }) => id === s.id)];
    const uses = matrix.shape[0] / unit.cols;
    return tf.sum(tf.reshape(matrix, [uses, unit.cols, uses, unit.cols]), [0, 2]);
  });
}

/** The tensors between the model's operations, from the logits back to the first of the units. */
function chainOf(pass: Pass, units: readonly Unit[]): Point[] {
  const isChain = pass.stages.every(({ inputs, outputs }) => inputs.length === 1 && outputs.length === 1);
  if (!isChain || pass.outputs.length > 1 || units.some((unit) => pass.callsOf(unit) > 1)) {
    throw new UsageError("kfra needs a model that is one chain of layers, each used once. Use kflr for others.");
  }
  const sites = pass.pointsOf(units);
  const first = Math.min(...sites.map(({ id }) => id));
  const byId = new Map([...sites, ...pass.stages.map(({ outputs }) => outputs[0])].map((point) => [point.id, point]));
  const points = [...byId.values()].filter(({ id }) => id >= first).sort((a, b) => b.id - a.id);
  const widest = Math.max(...points.map(({ shape }) => tf.util.sizeFromShape(shape) / pass.samples));
  if (widest > LARGEST_LAYER) {
    throw new UsageError(
      `kfra takes layers of up to ${LARGEST_LAYER} values, and one has ${widest}. Use kflr or kfac.`,
    );
  }
  // A final softmax or sigmoid is part of the loss.
  return points.slice(pass.likelihoods[0].family.takesProbabilities && points.length > 1 ? 1 : 0);
}
