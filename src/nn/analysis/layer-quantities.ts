// BackPACK's quantities (Dangel, Kunstner and Hennig, 2020) for one layer. Those that share a backward pass reuse it.
import * as tf from "@tensorflow/tfjs-core";
import type { Seed } from "../autodiff/tape.js";
import { Hessian } from "../curvature/hessian.js";
import { exactLossSweep, gram, type StatisticsSettings } from "../curvature/statistics.js";
import { exactSignals, SampleBySampleSweep, type Signals, Sweep, sampledSignals, sumOver } from "../curvature/sweep.js";
import type { Unit } from "../recording/network.js";
import type { Pass } from "../recording/pass.js";
import { kfraFactors } from "./kfra.js";

/** By the weight's name, such as "dense_a/kernel". */
export type ByWeight<Value> = Record<string, Value>;

type Labels = "exact" | "sampled";

/** The backward passes of one batch, each made when it is first needed. It lives inside `pass.tape.temporarily`. */
export class Backward {
  readonly #made = new Map<string, unknown>();

  constructor(
    readonly pass: Pass,
    readonly settings: Pick<StatisticsSettings, "draws" | "exactBatchNorm">,
  ) {}

  get loss(): Sweep {
    return this.#once("loss", () =>
      this.settings.exactBatchNorm ? exactLossSweep(this.pass) : Sweep.ofLoss(this.pass),
    );
  }

  get hessian(): Hessian {
    return this.#once("hessian", () => new Hessian(this.pass));
  }

  get kfra(): Map<Unit, tf.Tensor> {
    return this.#once("kfra", () => {
      const units = this.pass.network.units.filter(hasFactors);
      return new Map(tf.tidy(() => kfraFactors(this.pass, units)).map((factor, i) => [units[i], factor]));
    });
  }

  fisher(labels: Labels): Sweep[] {
    return this.#once(labels, () => {
      const { pass, settings } = this;
      const signals: Signals = labels === "exact" ? exactSignals(pass) : sampledSignals(pass, settings.draws);
      const sweepOf = (seeds: Seed[]): Sweep =>
        settings.exactBatchNorm ? new SampleBySampleSweep(pass, seeds) : Sweep.of(pass, seeds, pass.network.units);
      return Array.from({ length: signals.count }, (_, index) => sweepOf(signals.seeds(index)));
    });
  }

  #once<Value>(key: string, make: () => Value): Value {
    if (!this.#made.has(key)) this.#made.set(key, make());
    return this.#made.get(key) as Value;
  }
}

/** Makes the backward passes that a quantity needs, and returns the rest of the work, which may run in a `tf.tidy`. */
type Recipe<Value> = (backward: Backward) => (unit: Unit) => ByWeight<Value>;

/** Cuts the last axis, which runs over the unit's weights, into the weights' shapes, and divides by `divisor`. */
function byWeight(unit: Unit, values: tf.Tensor, divisor: number): ByWeight<tf.Tensor> {
  const sizes = unit.weights.map(({ variable }) => variable.size);
  const pieces = tf.split(tf.div(values, divisor), sizes, values.rank - 1);
  const outer = values.shape.slice(0, -1);
  return Object.fromEntries(
    unit.weights.map(({ name, variable }, i) => [name, tf.reshape(pieces[i], [...outer, ...variable.shape])]),
  );
}

const sumOfSweeps = (sweeps: Sweep[], term: (sweep: Sweep) => tf.Tensor): tf.Tensor =>
  sumOver(sweeps.length, (index) => [term(sweeps[index])])[0];

const ofFisher =
  <Value>(labels: Labels, compute: (sweeps: Sweep[], unit: Unit, pass: Pass) => ByWeight<Value>): Recipe<Value> =>
  (backward) => {
    const sweeps = backward.fisher(labels);
    return (unit) => compute(sweeps, unit, backward.pass);
  };

const diagonal = (labels: Labels): Recipe<tf.Tensor> =>
  ofFisher(labels, (sweeps, unit, { toSum }) =>
    byWeight(
      unit,
      sumOfSweeps(sweeps, (sweep) => sweep.sumOfSquares(unit)),
      toSum,
    ),
  );

const sampleDiagonals = (labels: Labels): Recipe<tf.Tensor> =>
  ofFisher(labels, (sweeps, unit, { toSum }) =>
    byWeight(
      unit,
      sumOfSweeps(sweeps, (sweep) => tf.square(sweep.sampleGradients(unit))),
      toSum,
    ),
  );

const squareRoot = (labels: Labels): Recipe<tf.Tensor> =>
  ofFisher(labels, (sweeps, unit, { toSum }) =>
    byWeight(unit, tf.stack(sweeps.map((sweep) => sweep.sampleGradients(unit))), Math.sqrt(toSum)),
  );

function hasFactors({ rule }: Unit): boolean {
  return !rule.sampleGradients && rule.kind !== "recurrent";
}

/** BackPACK's form: a kernel gets [G, A] with no 1 appended and T folded into A, and a bias gets [G]. */
function factorsOf(pass: Pass, unit: Unit, right: tf.Tensor): ByWeight<tf.Tensor[]> {
  const left = tf.div(gram(pass.inputsOf(unit, unit.parts[0])), pass.samples);
  return Object.fromEntries(
    unit.weights.map(({ name }, i) => [name, i === 0 ? [tf.clone(right), left] : [tf.clone(right)]]),
  );
}

const kronecker = (labels: Labels): Recipe<tf.Tensor[]> =>
  ofFisher(labels, (sweeps, unit, pass) => {
    if (!hasFactors(unit)) return {};
    const sum = sumOfSweeps(sweeps, (sweep) => gram(tf.sum(sweep.sensitivities(unit, unit.parts[0]), 1)));
    return factorsOf(pass, unit, tf.div(sum, pass.toSum));
  });

function squaredNorms(sweep: Sweep, unit: Unit): ByWeight<tf.Tensor> {
  const { samples, toSum } = sweep.pass;
  const sumOfSquares = (rows: tf.Tensor): tf.Tensor => tf.sum(tf.square(tf.reshape(rows, [samples, -1])), 1);
  const outerProduct = sweep.outerProductRows(unit);
  if (!outerProduct) {
    const gradients = Object.entries(byWeight(unit, sweep.sampleGradients(unit), toSum));
    return Object.fromEntries(gradients.map(([name, gradient]) => [name, sumOfSquares(gradient)]));
  }
  const [a, d] = outerProduct;
  const inputs = tf.split(
    a,
    unit.weights.map(({ variable }) => variable.size / unit.cols),
    1,
  );
  const outputs = sumOfSquares(tf.div(d, toSum));
  return Object.fromEntries(unit.weights.map(({ name }, i) => [name, tf.mul(sumOfSquares(inputs[i]), outputs)]));
}

function variance(sweep: Sweep, unit: Unit): tf.Tensor {
  const outerProduct = sweep.outerProductRows(unit);
  if (!outerProduct) return tf.moments(sweep.sampleGradients(unit), 0).variance;
  const mean = tf.div(tf.reshape(gram(...outerProduct), [-1]), sweep.pass.samples);
  return tf.relu(tf.sub(tf.div(sweep.sumOfSquares(unit), sweep.pass.samples), tf.square(mean)));
}

export const LAYER_QUANTITIES = {
  batchGrad:
    ({ loss, pass }) =>
    (unit) =>
      byWeight(unit, loss.sampleGradients(unit), pass.toSum),
  batchL2Grad:
    ({ loss }) =>
    (unit) =>
      squaredNorms(loss, unit),
  sumGradSquared:
    ({ loss, pass }) =>
    (unit) =>
      byWeight(unit, loss.sumOfSquares(unit), pass.toSum * pass.toSum),
  variance:
    ({ loss, pass }) =>
    (unit) =>
      byWeight(unit, variance(loss, unit), pass.toSum * pass.toSum),
  diagGGNExact: diagonal("exact"),
  diagGGNMC: diagonal("sampled"),
  diagHessian:
    ({ hessian, pass }) =>
    (unit) =>
      byWeight(unit, hessian.diagonal(unit), pass.toSum),
  batchDiagGGNExact: sampleDiagonals("exact"),
  batchDiagGGNMC: sampleDiagonals("sampled"),
  batchDiagHessian:
    ({ hessian, pass }) =>
    (unit) =>
      pass.callsOf(unit) > 1 ? {} : byWeight(unit, hessian.sampleDiagonals(unit), pass.toSum),
  sqrtGGNExact: squareRoot("exact"),
  sqrtGGNMC: squareRoot("sampled"),
} satisfies Record<string, Recipe<tf.Tensor>>;

export const FACTOR_QUANTITIES = {
  kfac: kronecker("sampled"),
  kflr: kronecker("exact"),
  kfra:
    ({ kfra, pass }) =>
    (unit) => {
      const right = kfra.get(unit);
      return right ? factorsOf(pass, unit, tf.mul(right, pass.samples / pass.toSum)) : {};
    },
} satisfies Record<string, Recipe<tf.Tensor[]>>;
