// From a recorded pass to the numbers that define each block. All are sums over the batch, so that shards simply add.
import * as tf from "@tensorflow/tfjs-core";
import type { Pass } from "../recording/pass.js";
import { Hessian } from "./hessian.js";
import type { BlockPlan, Curvature } from "./plan.js";
import {
  affineInputs,
  exactSignals,
  type LabelDraws,
  SampleBySampleSweep,
  Sweep,
  sampledSignals,
  sumOver,
} from "./sweep.js";

export interface StatisticsSettings {
  readonly curvature: Curvature;
  readonly draws: LabelDraws;
  /** Whether Kronecker factors are covariances and not second moments. */
  readonly center?: boolean;
  /** Whether each sample's gradient is followed through the batch statistics of batch normalisation. */
  readonly exactBatchNorm?: boolean;
}

export interface BlockSums {
  /** What to divide the sums by: N, or for a Kronecker block N · T. */
  readonly count: number;
  /** The matrix or its diagonal; or A and G; or A, G and their moments at a lag of one step. */
  readonly sums: tf.Tensor[];
}

/** `lossSweep`, the gradient's backward pass, saves the empirical Fisher one of its own. Call it inside `tf.tidy`. */
export function blockSums(
  pass: Pass,
  plans: readonly BlockPlan[],
  settings: StatisticsSettings,
  lossSweep?: Sweep,
): BlockSums[] {
  if (plans.length === 0) return [];
  const backward =
    settings.curvature === "hessian" ? hessianSums(pass, plans) : fisherSums(pass, plans, settings, lossSweep);
  return plans.map((plan) => {
    if (plan.approximation !== "kronecker") return { count: pass.samples, sums: backward.splice(0, 1) };
    const a = affineInputs(pass, plan.unit, plan.part, settings.center ? centred : undefined);
    return {
      count: a.shape[0] * (a.shape[1] as number),
      sums: moments(a, plan).flatMap((left) => [left, ...backward.splice(0, 1)]),
    };
  });
}

function fisherSums(
  pass: Pass,
  plans: readonly BlockPlan[],
  { curvature, draws, center, exactBatchNorm }: StatisticsSettings,
  lossSweep: Sweep | undefined,
): tf.Tensor[] {
  const termsOf = (sweep: Sweep): tf.Tensor[] =>
    plans.flatMap((plan) => {
      const { unit, part, approximation } = plan;
      if (approximation === "diagonal") return [sweep.sumOfSquares(unit)];
      if (approximation === "full") return [gram(sweep.sampleGradients(unit))];
      const d = sweep.sensitivities(unit, part);
      return moments(center ? centred(d) : d, plan);
    });
  if (curvature === "empirical")
    return termsOf(exactBatchNorm ? exactLossSweep(pass) : (lossSweep ?? Sweep.ofLoss(pass)));
  const signals = curvature === "fisher" ? exactSignals(pass) : sampledSignals(pass, draws);
  const units = [...new Set(plans.map(({ unit }) => unit))];
  return sumOver(signals.count, (index) => {
    const seeds = signals.seeds(index);
    return termsOf(exactBatchNorm ? new SampleBySampleSweep(pass, seeds) : Sweep.of(pass, seeds, units));
  });
}

/** Sends each sample's own loss back, one sample at a time. */
export function exactLossSweep(pass: Pass): Sweep {
  const points = pass.outputs.map(({ point }) => point);
  const adjoints = pass.tape.backward([[pass.loss.point, tf.scalar(pass.toSum)]], points);
  return new SampleBySampleSweep(
    pass,
    points.map((point) => [point, adjoints(point)]),
  );
}

function hessianSums(pass: Pass, plans: readonly BlockPlan[]): tf.Tensor[] {
  return pass.tape.temporarily(() => {
    const hessian = new Hessian(pass);
    return plans.map(({ unit, part, approximation }) =>
      approximation === "kronecker" ? hessian.atOutputs(unit, part) : hessian[approximation](unit),
    );
  });
}

/** Σ xₜxₜᵀ over samples and uses, and for the series options Σ xₜ₊₁xₜᵀ. `x` is shaped [N, T, features]. */
function moments(x: tf.Tensor, { series }: BlockPlan): tf.Tensor[] {
  if (series === "independent") return [gram(x)];
  const [, uses, features] = x.shape;
  if (uses === 1) return [gram(x), tf.zeros([features, features])];
  const [later, earlier] = [1, 0].map((start) => tf.slice(x, [0, start, 0], [-1, uses - 1, -1]));
  return [gram(x), gram(later, earlier)];
}

/** xᵀy, with every axis but the last taken for rows. */
export function gram(x: tf.Tensor, y: tf.Tensor = x): tf.Tensor {
  const [left, right] = [x, y].map((tensor) => tf.reshape(tensor, [-1, tensor.shape[tensor.rank - 1]]));
  return tf.matMul(left, right, true);
}

function centred(x: tf.Tensor): tf.Tensor {
  return tf.sub(x, tf.mean(x, [0, 1], true));
}
