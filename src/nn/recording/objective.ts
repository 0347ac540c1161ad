// The loss on one batch, as something that can be evaluated more than once, whoever wrote it: `fit`, the user, or we.
import * as tf from "@tensorflow/tfjs-core";
import type { LayersModel } from "@tensorflow/tfjs-layers";
import { UsageError } from "../../support/errors.js";
import type { Work } from "../work.js";
import type { Link } from "./likelihood.js";
import { Criterion, type Loss, type LossFunction, type LossTraits, type Reduction } from "./losses.js";
import type { Substitutions } from "./substitutions.js";

/** One tensor for each of a model's inputs, or outputs. */
export type Tensors = tf.Tensor | tf.Tensor[];

export interface LossOptions {
  /** A name or a function, or one for each output. Default: the loss that the model was compiled with. */
  loss?: Loss | Loss[];
  /** How the samples' losses are joined, unless the loss function adds them itself. Default "mean". */
  reduction?: Reduction;
}

/** What one evaluation showed. */
export interface Evaluation {
  readonly loss: tf.Scalar;
  /** One for each output, unless the loss is unknown. */
  readonly criteria: readonly Criterion[] | undefined;
  readonly reduction: Reduction;
}

export interface Objective {
  /** True for a shard with no samples, which cannot be evaluated. */
  readonly isEmpty: boolean;
  /** Finds out what `evaluate` must know of the loss. */
  prepare?(): Work<unknown>;
  /**
   * Makes this one worker's part of a larger batch, so that summed losses hold the model's penalties once between them.
   * If the loss is a sum, every worker calls `countAll` with its own samples, to learn those of the joined batch.
   */
  shard?(countAll: (samples: number) => Work<number>): Work;
  /** Passes the model's outputs to `onOutputs` as soon as they exist, each time the model is called. */
  evaluate(substitutions: Substitutions, onOutputs: (outputs: tf.Tensor[]) => void): Evaluation;
}

/** The fields of a model that `fit` works from. A `Sequential` hands its work to an inner model, which has them. */
interface Trainer {
  lossFunctions?: LossFunction[];
  metricsTensors?: unknown[];
  calculateLosses(): tf.Scalar[];
}

const trainerOf = (model: LayersModel): Trainer => (model as { model?: Trainer }).model ?? (model as Trainer);

const listOf = <Item>(items: Item | Item[]): Item[] => (Array.isArray(items) ? items : [items]);

const compiledCriteria = { mean: new WeakMap<LossFunction, Criterion>(), sum: new WeakMap<LossFunction, Criterion>() };

function criteriaOfCompiled(model: LayersModel, reduction: Reduction): Criterion[] | undefined {
  return trainerOf(model).lossFunctions?.map((loss) => {
    const criterion = compiledCriteria[reduction].get(loss) ?? new Criterion(loss, reduction);
    compiledCriteria[reduction].set(loss, criterion);
    return criterion;
  });
}

/** Makes the objectives of one model. */
export class Objectives {
  readonly #model: LayersModel;
  readonly #reduction: Reduction;
  readonly #declared: Criterion[] | undefined;

  constructor(model: LayersModel, { loss, reduction = "mean" }: LossOptions) {
    this.#model = model;
    this.#reduction = reduction;
    if (loss === undefined) return;
    if (Array.isArray(loss) && loss.length !== model.outputs.length) {
      throw new UsageError(`The model has ${model.outputs.length} output(s), but ${loss.length} losses were given.`);
    }
    this.#declared = model.outputs.map((_, i) => new Criterion(Array.isArray(loss) ? loss[i] : loss, reduction));
  }

  /** For each output, what turns it into a prediction. */
  *links(): Work<Link[]> {
    const criteria = this.#criteria;
    if (!criteria) throw new UsageError('No loss is known. Say what the outputs are, as in { link: "softmax" }.');
    return (yield* this.#traitsOf(criteria)).map(({ link }) => link);
  }

  ofBatch(x: Tensors, y: Tensors, { training = true, regularized = true } = {}): Objective {
    const model = this.#model;
    const criteria = this.#criteria;
    if (!criteria) {
      throw new UsageError('No loss is known. Compile the model, or give one, as in { loss: "softmaxCrossEntropy" }.');
    }
    const [inputs, labels] = [listOf(x), listOf(y)];
    checkBatch(model, inputs, labels);
    const [samples] = inputs[0].shape;
    const traitsOf = (): Work<LossTraits[]> => this.#traitsOf(criteria);
    let penaltyShare = 1;
    return {
      isEmpty: samples === 0,
      prepare: this.#reduction === "sum" ? traitsOf : undefined,
      *shard(countAll) {
        const [{ isSummed }] = yield* traitsOf();
        if (isSummed) penaltyShare = samples / (yield* countAll(samples));
      },
      evaluate: (_, onOutputs) => {
        const outputs = listOf(model.apply(x, { training }) as Tensors);
        onOutputs(outputs);
        const losses = outputs.map((output, i) => criteria[i].evaluate(shapedLike(output, labels[i]), output));
        const penalties = regularized ? trainerOf(model).calculateLosses() : [];
        const shares = penalties.map((penalty) => tf.mul<tf.Scalar>(penalty, penaltyShare));
        const loss = [...losses, ...shares].reduce((sum, term) => tf.add(sum, term));
        return { loss, criteria, reduction: this.#reduction };
      },
    };
  }

  /** `closure` is the one that `fit` passes to `minimize`, or a user's that calls the model once. */
  ofClosure(closure: () => tf.Scalar): Objective {
    const model = this.#model;
    let isRepeat = false;
    return {
      isEmpty: false,
      evaluate: (substitutions, onOutputs) => {
        const trainer = trainerOf(model);
        const [compiled, criteria] = [criteriaOfCompiled(model, "mean"), this.#criteria];
        const scored: tf.Tensor[] = [];
        // `fit` runs the layers without calling the model, so its outputs are caught on their way into the loss.
        const watched = trainer.lossFunctions?.map(
          (loss): LossFunction =>
            (labels, output) => {
              if (scored.push(output) === model.outputs.length) onOutputs(scored);
              return loss(labels, output);
            },
        );
        substitutions.set(trainer, "lossFunctions", watched);
        // Its closure also keeps a new set of metrics at every call.
        if (isRepeat) substitutions.set(trainer, "metricsTensors", []);
        isRepeat = true;
        watchCalls(model, substitutions, onOutputs);
        const loss = closure();
        if (loss?.rank !== 0) throw new UsageError("The function to minimize must return a scalar tensor.");
        if (scored.length > 0) return { loss, criteria: compiled, reduction: "mean" };
        return { loss, criteria, reduction: this.#reduction };
      },
    };
  }

  get #criteria(): Criterion[] | undefined {
    return this.#declared ?? criteriaOfCompiled(this.#model, this.#reduction);
  }

  *#traitsOf(criteria: readonly Criterion[]): Work<LossTraits[]> {
    const traits: LossTraits[] = [];
    for (const [i, { shape }] of this.#model.outputs.entries()) {
      traits.push(yield* criteria[i].traits(shape.slice(1).map((length) => length ?? 1)));
    }
    return traits;
  }
}

function watchCalls(model: LayersModel, substitutions: Substitutions, onOutputs: (outputs: tf.Tensor[]) => void): void {
  const stockCall = model.call.bind(model);
  substitutions.set(model, "call", (inputs, kwargs) => {
    const outputs = stockCall(inputs, kwargs);
    onOutputs(listOf(outputs));
    return outputs;
  });
  // `predict` would cut the batch into pieces of 32.
  const predict = (x: Tensors): Tensors => model.apply(x, { training: false }) as Tensors;
  substitutions.set(model, "predict", predict);
  substitutions.set(model, "predictOnBatch", predict);
}

function checkBatch(model: LayersModel, inputs: tf.Tensor[], labels: tf.Tensor[]): void {
  const isTensor = (value: tf.Tensor): boolean => value?.dataId !== undefined && value.rank > 0;
  if (
    inputs.length !== model.inputs.length ||
    labels.length !== model.outputs.length ||
    ![...inputs, ...labels].every(isTensor)
  ) {
    throw new UsageError(
      `A batch is x, ${model.inputs.length} tensor(s) for the inputs, and y, ${model.outputs.length} for the outputs.`,
    );
  }
  const sizes = [...inputs, ...labels].map(({ shape }) => shape[0]);
  if (new Set(sizes).size > 1) {
    throw new UsageError(`x and y must have the same number of samples, not ${sizes.join(" and ")}.`);
  }
}

/** Labels shaped [N] against outputs shaped [N, 1] would broadcast to [N, N], and give a wrong loss without an error. */
function shapedLike(output: tf.Tensor, labels: tf.Tensor): tf.Tensor {
  return labels.size === output.size ? tf.reshape(labels, output.shape) : labels;
}
