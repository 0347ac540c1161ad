// Optimizers that find a gradient and leave the step to a base optimizer, which may be TensorFlow.js's or one of ours.
import * as tf from "@tensorflow/tfjs-core";
import type { LayersModel } from "@tensorflow/tfjs-layers";
import { UsageError } from "../../support/errors.js";
import type { KnobTable } from "../options.js";
import { split } from "../recording/network.js";
import type { LearningRate, OptimizerOptions } from "../training/configuration.js";
import type { Method } from "../training/method.js";
import { ModelOptimizer } from "../training/model-optimizer.js";
import type { Session } from "../training/session.js";

type Adjustable = { learningRate?: LearningRate; setLearningRate?(learningRate: number): void };

interface SavedTensor {
  readonly name: string;
  readonly shape: number[];
  readonly values: tf.TypedArray;
}

interface BaseState {
  readonly className: string;
  readonly weights: readonly SavedTensor[];
  /** Its own variables, such as Adam's powers of β, which `setWeights` would work out anew with other rounding. */
  readonly fields: readonly SavedTensor[];
}

export abstract class WrappingOptimizer<Settings extends object = object> extends ModelOptimizer<Settings> {
  readonly base: tf.Optimizer;

  protected constructor(model: LayersModel, base: tf.Optimizer, knobs: KnobTable, options: OptimizerOptions) {
    if (typeof base?.applyGradients !== "function") {
      throw new UsageError("The second argument must be the base optimizer, such as tf.train.adam().");
    }
    const learningRate = options.learningRate ?? (base as Adjustable).learningRate ?? 0;
    super(
      model,
      { learningRate: { default: 0, min: 0, description: "step size" }, ...knobs },
      { ...options, learningRate },
    );
    this.base = base;
  }

  override getConfig(): tf.serialization.ConfigDict {
    return { ...super.getConfig(), base: { className: this.base.getClassName(), config: this.base.getConfig() } };
  }

  /** The base optimizer's way to measure and to step. */
  protected baseMethod(session: Session): Method {
    const { base } = this;
    if (base instanceof ModelOptimizer) return ModelOptimizer.methodOf(base, session);
    // The base's rate is set only when ours changes, so that setting it on the base works too.
    let lastRate = (base as Adjustable).learningRate ?? 0;
    return {
      measure: (objective) => session.measure(objective),
      *update(totals) {
        const { learningRate, network } = session;
        if (learningRate !== lastRate) setRate(base as Adjustable, learningRate);
        lastRate = learningRate;
        const { variables } = network;
        tf.tidy(() => {
          const gradients = split(totals.gradient(), variables);
          base.applyGradients(variables.map(({ name }, i) => ({ name, tensor: gradients[i] })));
        });
        session.progress.steps++;
      },
      save: () => undefined,
      load() {},
      dispose() {},
    };
  }

  protected override async saveBase(): Promise<BaseState | undefined> {
    const { base } = this;
    if (base instanceof ModelOptimizer) return undefined;
    const weights = await base.getWeights();
    const save = (named: readonly { name: string; tensor: tf.Tensor }[]): Promise<SavedTensor[]> =>
      Promise.all(
        named.map(async ({ name, tensor }) => ({ name, shape: tensor.shape, values: (await tensor.data()).slice() })),
      );
    const state = {
      className: base.getClassName(),
      weights: await save(weights),
      fields: await save(variablesIn(base)),
    };
    tf.dispose(weights.map(({ tensor }) => tensor).filter((tensor) => !(tensor instanceof tf.Variable)));
    return state;
  }

  protected override async loadBase(saved: BaseState | undefined): Promise<void> {
    const { base } = this;
    if (base instanceof ModelOptimizer && !saved) return;
    if (saved?.className !== base.getClassName()) {
      throw new UsageError(`This state was saved with another base optimizer than ${base.getClassName()}.`);
    }
    const replaced = (await base.getWeights()).map(({ tensor }) => tensor);
    const weights = saved.weights.map(({ name, shape, values }) => ({ name, tensor: tf.tensor(values, shape) }));
    await base.setWeights(weights);
    // `setWeights` makes new variables, and frees neither the old ones nor what it is given.
    const current = (await base.getWeights()).map(({ tensor }) => tensor);
    const isLive = (tensor: tf.Tensor): boolean => tensor instanceof tf.Variable && current.includes(tensor);
    tf.dispose([...replaced, ...current, ...weights.map(({ tensor }) => tensor)].filter((tensor) => !isLive(tensor)));
    for (const { name, tensor } of variablesIn(base)) {
      const field = saved.fields.find((candidate) => candidate.name === name);
      if (field) tf.tidy(() => tensor.assign(tf.tensor(field.values, field.shape)));
    }
  }
}

/** The base optimizer that `getConfig` described. */
export function baseFromConfig({ base }: tf.serialization.ConfigDict): tf.Optimizer {
  const { className, config } = base as { className: string; config: tf.serialization.ConfigDict };
  const [BaseClass, fromConfig] = tf.serialization.SerializationMap.getMap().classNameMap[className] ?? [];
  if (!BaseClass) throw new UsageError(`Register the base optimizer ${className} with tf.serialization.registerClass.`);
  return fromConfig(BaseClass, config) as tf.Optimizer;
}

/** SGD and its heirs keep their rate in a tensor as well; the others read the field at each step. */
function setRate(base: Adjustable, learningRate: number): void {
  if (base.setLearningRate) base.setLearningRate(learningRate);
  else base.learningRate = learningRate;
}

function variablesIn(base: tf.Optimizer): { name: string; tensor: tf.Variable }[] {
  return Object.entries(base).flatMap(([name, tensor]) => (tensor instanceof tf.Variable ? [{ name, tensor }] : []));
}

/** A `tf.Optimizer` with our passes, groups and saved states, and nothing else added. */
export class FirstOrder extends WrappingOptimizer {
  static readonly className: string = "FirstOrder";

  constructor(model: LayersModel, base: tf.Optimizer, options: OptimizerOptions = {}) {
    super(model, base, {}, options);
  }

  protected createMethod(session: Session): Method {
    return this.baseMethod(session);
  }

  override dispose(): void {
    this.base.dispose();
    super.dispose();
  }
}
