// A method bound to a model's variables: a whole step, or the two halves that `tf.Optimizer` also offers.
import * as tf from "@tensorflow/tfjs-core";
import { UsageError } from "../../support/errors.js";
import type { Totals } from "../curvature/totals.js";
import { joined, split } from "../recording/network.js";
import type { Objective, Objectives } from "../recording/objective.js";
import { compute, type Work } from "../work.js";
import type { Method } from "./method.js";
import type { Session } from "./session.js";

interface Measurement {
  readonly totals: Totals;
  readonly isUsable: boolean;
}

export class Learner<Algorithm extends Method> {
  #measured: Measurement | undefined;

  constructor(
    readonly session: Session,
    readonly method: Algorithm,
    readonly objectives: Objectives,
  ) {}

  trains(variables: readonly tf.Variable[]): boolean {
    const own = new Set(this.session.network.variables);
    return variables.length === own.size && variables.every((variable) => own.has(variable));
  }

  /** Returns the loss before the step. */
  *step(objective: Objective, track: boolean): Work<number> {
    const { session, method } = this;
    const { totals, isUsable } = yield* this.#measure(objective, track);
    const loss = totals.loss * session.lossScale(totals);
    if (isUsable) yield* method.update(totals, objective);
    return loss;
  }

  *computeGradients(objective: Objective): Work<{ value: tf.Scalar; grads: tf.NamedTensorMap }> {
    const { session } = this;
    this.#measured = yield* this.#measure(objective, true);
    const { totals } = this.#measured;
    const [{ variables }, scale] = [session.network, session.lossScale(totals)];
    const gradient = totals.gradient().map((value) => value * scale);
    const grads = Object.fromEntries(split(gradient, variables).map((tensor, i) => [variables[i].name, tensor]));
    return { value: tf.scalar(totals.loss * scale), grads };
  }

  /** A variable that is left out has a gradient of zero. */
  *applyGradients(gradients: tf.NamedTensorMap): Work {
    if (!this.#measured)
      throw new UsageError("This optimizer needs to see the pass. Get the gradients from its computeGradients.");
    const [{ session, method }, { totals, isUsable }] = [this, this.#measured];
    this.#measured = undefined;
    if (!isUsable) return;
    const { variables } = session.network;
    const pieces = yield* compute(() =>
      variables.map(({ name, shape }) => tf.reshape(gradients[name] ?? tf.zeros(shape), shape)),
    );
    totals.setGradient(joined(pieces).map((value) => value / session.lossScale(totals)));
    if (totals.isFinite) yield* method.update(totals, undefined);
    else session.guard.skip("a gradient is not finite");
  }

  *#measure(objective: Objective, track: boolean): Work<Measurement> {
    const { session, method } = this;
    yield* session.shard(objective, method.sampleGroups);
    const { totals, isUsable } = yield* session.takeBatch(() => method.measure(objective, track));
    if (isUsable) yield* session.guard.review(objective, totals);
    return { totals, isUsable };
  }
}
