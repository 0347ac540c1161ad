// Losses that agree with a likelihood for one label and small errors, and have another Hessian elsewhere: Huber's, a
// squared hinge, a relative error, and any that weighs classes or outputs unequally.
import * as tf from "@tensorflow/tfjs-core";
import { compute, type Work } from "../work.js";
import type { Likelihood } from "./likelihood.js";

/** A loss function on made-up samples. */
export interface Subject {
  /** That of one sample's output. */
  readonly shape: readonly number[];
  /** A row of labels that names the class, in the form that the function takes. */
  labelOf(index: number): number[] | number;
  /** The mean loss of a sample, if every row has these labels and every output this value. */
  loss(labels: number[] | number, output: number): tf.Tensor;
}

/** Two losses that are equal under the likelihood. */
type Pair = readonly [tf.Tensor, tf.Tensor];

/** Sums of a million float32 terms are no more exact. */
const TOLERANCE = 0.01;
/** Each class costs a call. Where all would take more outputs than this, some are tried, evenly spaced. */
const MOST_OUTPUTS = 1 << 20;
const FEWEST_CLASSES = 32;
const TARGETS_AND_ERRORS = [
  [-3, 10],
  [50, -10],
  [1, 1e6],
  [1, -1e6],
];

/** False if the loss departs from the likelihood anywhere that we look. Smoothed labels are no departure. */
export function* holdsThroughout(subject: Subject, { family, weight }: Likelihood): Work<boolean> {
  const { shape, labelOf, loss } = subject;
  const [size, classes] = [tf.util.sizeFromShape([...shape]), shape.at(-1) ?? 1];
  const [low, high] = family.link === "identity" ? [0.002, 0.998] : [-6, 6];
  const uniformLoss = (label: number, output: number): tf.Tensor => loss(Array(classes).fill(label), output);

  // With every output low, the loss comes from the labelled class alone, and must not depend on which it is.
  const classPairs = (): Pair[] => {
    const [first, ...others] = classesToTry(classes, size).map((index) => tf.tidy(() => loss(labelOf(index), low)));
    return others.map((other) => [other, first]);
  };
  const mirrorPair = (): Pair => [uniformLoss(0, high), uniformLoss(1, low)];
  const distantPair = ([target, error]: number[]): Pair => [
    tf.sub(uniformLoss(target, target + error), uniformLoss(target, target)),
    tf.scalar((weight * size * error * error) / 2),
  ];

  const values = yield* compute(() =>
    [
      ...classPairs(),
      ...(family.isElementwise ? [mirrorPair()] : []),
      ...(family.noise === "normal" ? TARGETS_AND_ERRORS.map(distantPair) : []),
    ].map((pair) => tf.stack([...pair])),
  );
  return values.every(([actual, expected]) => Math.abs(actual - expected) <= TOLERANCE * Math.abs(expected));
}

function classesToTry(classes: number, size: number): number[] {
  const count = Math.min(classes, Math.max(FEWEST_CLASSES, Math.floor(MOST_OUTPUTS / size)));
  return Array.from({ length: count }, (_, i) => Math.round((i * (classes - 1)) / Math.max(count - 1, 1)));
}
