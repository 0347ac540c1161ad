// Products of a vector with the Hessian, the generalised Gauss-Newton matrix (GGN), or the positive-curvature Hessian
// (PCH; Chen et al., "BDA-PCH", 2018), none of which is ever formed.
import * as tf from "@tensorflow/tfjs-core";
import { UsageError } from "../../support/errors.js";
import type { Point, Seed } from "../autodiff/tape.js";
import { Hessian } from "../curvature/hessian.js";
import type { Activation } from "../layers/rule.js";
import type { Pass } from "../recording/pass.js";

/** What the PCH does with an activation's negative curvature. */
export type Concavity = "clip" | "abs";

/** Maps a direction in some of the variables to the product's entries for the same ones. */
export type CurvatureProduct = (direction: readonly Seed[]) => tf.Tensor[];

/** A term Jᵀ M J of a curvature matrix, J being the Jacobian of the tensor at `point`. */
type Term = readonly [point: Point, timesM: (change: tf.Tensor) => tf.Tensor];

const variablesOf = (direction: readonly Seed[]): Point[] => direction.map(([variable]) => variable);

export function hessianProduct(pass: Pass): CurvatureProduct {
  return (direction) =>
    pass.tape.temporarily(() => {
      const variables = variablesOf(direction);
      return variables.map(new Hessian(pass).times(direction, variables));
    });
}

export function ggnProduct(pass: Pass): CurvatureProduct {
  const terms = outputTerms(pass);
  return (direction) => pass.tape.temporarily(() => sumOfTerms(pass, terms, direction));
}

/** The GGN, plus each activation's own term φ″(s) ⊙ ∂L/∂φ made non-negative. */
export function pchProduct(pass: Pass, concavity: Concavity): CurvatureProduct {
  const recurrent = pass.network.units.find(({ rule }) => rule.kind === "recurrent");
  if (recurrent)
    throw new UsageError(`pchmp is for feed-forward models, and ${recurrent.name} is recurrent. Use ggnmp.`);
  const terms = outputTerms(pass);
  return (direction) =>
    pass.tape.temporarily(() => {
      const residuals = activationsOf(pass).map(([s, activated]): Term => {
        const { tape } = pass;
        const incoming = tape.backward([[pass.loss.point, tf.scalar(1)]], [activated])(activated);
        const outgoing = tape.record(() => tape.backward([[activated, incoming]], [s])(s));
        const curvature = tape.backward([[outgoing, tf.ones(s.shape)]], [s])(s);
        return [s, (change) => tf.mul(change, concavity === "abs" ? tf.abs(curvature) : tf.relu(curvature))];
      });
      return sumOfTerms(pass, [...terms, ...residuals], direction);
    });
}

function outputTerms(pass: Pass): Term[] {
  const { likelihoods, toSum } = pass;
  return pass.outputs.map(({ point, value }, i) => [
    point,
    (change) => tf.div(likelihoods[i].hessianTimes(value, change), toSum),
  ]);
}

/** Jv is found without forward-mode derivatives: Jᵀu is linear in u, so its own backward pass from v gives Jv. */
function sumOfTerms({ tape }: Pass, terms: readonly Term[], direction: readonly Seed[]): tf.Tensor[] {
  const variables = variablesOf(direction);
  const free = terms.map(([point]): Seed => [point, tf.zeros(point.shape)]);
  const transposed = tape.record(() => variables.map(tape.backward(free, variables)));
  const changes = tape.backward(
    direction.map(([, vector], i): Seed => [transposed[i], vector]),
    free.map(([, u]) => u),
  );
  const seeds = terms.map(([point, timesM], i): Seed => [point, timesM(changes(free[i][1]))]);
  return variables.map(tape.backward(seeds, variables));
}

/** The input and output of each elementwise activation that may be curved, but for one that belongs to the loss. */
function activationsOf(pass: Pass): [s: Point, activated: Point][] {
  const links = pass.outputs
    .filter((_, i) => pass.likelihoods[i].family.takesProbabilities)
    .map(({ point }) => point.id);
  const sites = pass.pointsOf(pass.network.units).toSorted((a, b) => a.id - b.id);
  return pass.stages.flatMap(({ layer, inputs: [input], outputs: [output] }): [Point, Point][] => {
    const name =
      layer.getClassName() === "ELU" ? "elu" : (layer as { activation?: Activation }).activation?.getClassName();
    if (name === undefined || ["linear", "softmax", "logSoftmax"].includes(name) || links.includes(output.id))
      return [];
    if (layer.weights.length === 0) return [[input, output]];
    const s = sites.findLast(({ id }) => id > input.id && id < output.id);
    if (!s) throw new UsageError(`pchmp cannot see the activation inside ${layer.name}. Make it a layer of its own.`);
    return [[s, output]];
  });
}
