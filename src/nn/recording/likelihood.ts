// The Fisher matrix needs the Hessian H of the loss in the model's output, as H = RRᵀ, and labels drawn from the model.
// Each family here gives both. Its loss is the negative log-likelihood summed over a sample's outputs.
import * as tf from "@tensorflow/tfjs-core";
import { exp, log } from "../../math/elementary.js";

/** R = diag(diagonal) − left · rightᵀ along the last axis. */
interface Root {
  readonly diagonal: tf.Tensor;
  readonly left?: tf.Tensor;
  readonly right?: tf.Tensor;
}

export type Link = "softmax" | "sigmoid" | "identity";

export interface Family {
  /** What turns the model's output into the mean of the labels. */
  readonly link: Link;
  /** True if the model ends in a softmax or sigmoid of its own. */
  readonly takesProbabilities: boolean;
  /** True if each output has a label of its own, and false if a row shares one class. */
  readonly isElementwise: boolean;
  readonly noise: "uniform" | "normal";
  /** The loss of one row, by which a user's loss function is recognised. */
  loss(labels: number[], outputs: number[]): number;
  root(outputs: tf.Tensor): Root;
  /** Turns noise into a z with E[zzᵀ] = I, such that Rz is the gradient at a label drawn from the model, up to sign. */
  draw(outputs: tf.Tensor, noise: tf.Tensor): tf.Tensor;
}

/** Keeps a probability that has underflowed from becoming 0/0. */
const TINY = 1e-30;
/** Where tfjs-layers clips a probability. */
const CLIPPED = 1e-7;

const total = (values: number[], term: (value: number, index: number) => number): number =>
  values.reduce((sum, value, i) => sum + term(value, i), 0);

const normalised = (outputs: tf.Tensor): tf.Tensor => tf.div(outputs, tf.sum(outputs, -1, true));
const bernoulliDeviation = (p: tf.Tensor, floor: number): tf.Tensor =>
  tf.sqrt(tf.maximum(tf.mul(p, tf.sub(1, p)), floor));

function categoricalLoss(labels: number[], weights: number[]): number {
  const sum = total(weights, (weight) => weight);
  return total(labels, (label, i) => -label * log(weights[i] / sum));
}

function bernoulliLoss(labels: number[], p: number[]): number {
  return total(labels, (label, i) => -label * log(p[i]) - (1 - label) * log(1 - p[i]));
}

/** The class with the largest p / −log u wins with probability p. */
function drawClass(p: tf.Tensor, uniform: tf.Tensor): tf.Tensor {
  const winner = tf.argMax(tf.div(p, tf.maximum(tf.neg(tf.log(uniform)), TINY)), -1);
  const isWinner = tf.equal(tf.expandDims(winner, -1), tf.range(0, p.shape[p.rank - 1], 1, "int32"));
  return tf.div(tf.cast(isWinner, "float32"), tf.sqrt(tf.maximum(p, TINY)));
}

function drawBits(p: tf.Tensor, uniform: tf.Tensor, floor: number): tf.Tensor {
  return tf.div(tf.sub(tf.cast(tf.less(uniform, p), "float32"), p), bernoulliDeviation(p, floor));
}

export const FAMILIES: readonly Family[] = [
  {
    link: "softmax",
    takesProbabilities: false,
    isElementwise: false,
    noise: "uniform",
    loss: (labels, logits) =>
      categoricalLoss(
        labels,
        logits.map((logit) => exp(logit)),
      ),
    root(logits) {
      const p = tf.softmax(logits);
      return { diagonal: tf.sqrt(p), left: p, right: tf.sqrt(p) };
    },
    draw: (logits, noise) => drawClass(tf.softmax(logits), noise),
  },
  {
    link: "identity",
    takesProbabilities: true,
    isElementwise: false,
    noise: "uniform",
    loss: categoricalLoss,
    // Column c is √p_c ∇log p_c, which the model's softmax carries back to the column for logits above.
    root(outputs) {
      const right = tf.sqrt(normalised(outputs));
      return { diagonal: tf.div(right, tf.maximum(outputs, TINY)), left: tf.div(1, tf.sum(outputs, -1, true)), right };
    },
    draw: (outputs, noise) => drawClass(normalised(outputs), noise),
  },
  {
    link: "sigmoid",
    takesProbabilities: false,
    isElementwise: true,
    noise: "uniform",
    loss: (labels, logits) =>
      bernoulliLoss(
        labels,
        logits.map((logit) => 1 / (1 + exp(-logit))),
      ),
    root: (logits) => ({ diagonal: bernoulliDeviation(tf.sigmoid(logits), TINY) }),
    draw: (logits, noise) => drawBits(tf.sigmoid(logits), noise, TINY),
  },
  {
    link: "identity",
    takesProbabilities: true,
    isElementwise: true,
    noise: "uniform",
    loss: bernoulliLoss,
    root: (p) => ({ diagonal: tf.div(1, bernoulliDeviation(p, CLIPPED)) }),
    draw: (p, noise) => drawBits(p, noise, CLIPPED),
  },
  {
    link: "identity",
    takesProbabilities: false,
    isElementwise: true,
    noise: "normal",
    loss: (targets, outputs) => total(targets, (target, i) => ((outputs[i] - target) * (outputs[i] - target)) / 2),
    root: (outputs) => ({ diagonal: tf.ones(outputs.shape) }),
    draw: (_, noise) => noise,
  },
];

/** A sample's loss is `weight` times its family's, plus a constant. */
export class Likelihood {
  constructor(
    readonly family: Family,
    readonly weight: number,
  ) {}

  /** Rz for each sample. `z` may be shared by all samples. */
  rootTimes(outputs: tf.Tensor, z: tf.Tensor): tf.Tensor {
    const { diagonal, left, right } = this.family.root(outputs);
    return tf.mul(lowRankProduct(diagonal, left, right, z), Math.sqrt(this.weight));
  }

  /** Hv for each sample. */
  hessianTimes(outputs: tf.Tensor, v: tf.Tensor): tf.Tensor {
    const { diagonal, left, right } = this.family.root(outputs);
    return tf.mul(lowRankProduct(diagonal, left, right, lowRankProduct(diagonal, right, left, v)), this.weight);
  }
}

function lowRankProduct(diagonal: tf.Tensor, left: Root["left"], right: Root["right"], v: tf.Tensor): tf.Tensor {
  const scaled = tf.mul(diagonal, v);
  return left && right ? tf.sub(scaled, tf.mul(left, tf.sum(tf.mul(right, v), -1, true))) : scaled;
}
