// The face that all our optimizers share: a `tf.Optimizer` for `compile` and `fit`, and `step` for everything else.
import * as tf from "@tensorflow/tfjs-core";
import { LayersModel } from "@tensorflow/tfjs-layers";
import type { Collectives } from "../../comm/collectives.js";
import { UsageError } from "../../support/errors.js";
import type { Totals } from "../curvature/totals.js";
import { COMMON_KNOBS, type CommonOptions, checkModel, type KnobTable, readOptions, warnerOf } from "../options.js";
import { joined, Network, Snapshot, split } from "../recording/network.js";
import { type Objective, Objectives, type Tensors } from "../recording/objective.js";
import { Substitutions } from "../recording/substitutions.js";
import { compute, runLater, runNow, type Work } from "../work.js";
import type { Method } from "./method.js";
import { Session } from "./session.js";
import {
  checkFit,
  openState,
  type SavedState,
  type State,
  sealState,
  stateFromTensor,
  stateToTensor,
} from "./state.js";

/** A number, or a function of the number of steps taken. */
export type LearningRate = number | ((step: number) => number);

export interface OptimizerOptions extends CommonOptions {
  learningRate?: LearningRate;
  /** The workers that share each batch, from `joinGroup()`. Each calls `step` with its own shard. */
  group?: Collectives;
  /** The variables to train. Default: the model's trainable ones, or those that `minimize` is given. */
  variables?: tf.Variable[];
}

/** Stands for the model while an optimizer is being loaded with it, which TensorFlow.js does without passing it. */
export const MODEL_TO_COME = {} as LayersModel;

/** The options that an optimizer's state is laid out by. */
const FIXED = [
  "curvature",
  "approximation",
  "byLayer",
  "series",
  "dampingMode",
  "balanceDamping",
  "emaDecay",
  "steering",
  "populationSize",
];

interface Bound<Algorithm> {
  readonly session: Session;
  readonly method: Algorithm;
  readonly objectives: Objectives;
}

export abstract class ModelOptimizer<
  Settings extends object = object,
  Algorithm extends Method = Method,
> extends tf.Optimizer {
  /** Set it at any time. */
  learningRate: LearningRate;
  protected readonly settings: Settings;
  readonly #knobs: KnobTable;
  readonly #options: OptimizerOptions;
  #model: LayersModel;
  #bound: Bound<Algorithm> | undefined;
  #waitingState: State | undefined;
  #measured: Totals | undefined;
  #isBusy = false;

  /** `knobs` must have `learningRate`. */
  protected constructor(model: LayersModel, knobs: KnobTable, options: OptimizerOptions & { byLayer?: object }) {
    super();
    if (model !== MODEL_TO_COME) checkModel(this.getClassName(), model);
    const { loss, onWarning, group, variables, byLayer, learningRate, ...given } = options;
    const constantRate = typeof learningRate === "function" ? undefined : learningRate;
    this.#knobs = { ...COMMON_KNOBS, ...knobs };
    const { learningRate: rate, ...settings } = readOptions(this.getClassName(), this.#knobs, {
      ...given,
      learningRate: constantRate,
    });
    this.learningRate = typeof learningRate === "function" ? learningRate : (rate as number);
    this.settings = { ...settings, ...(byLayer && { byLayer }) } as Settings;
    this.#options = {
      loss,
      onWarning,
      group,
      variables,
      reduction: settings.reduction as "mean",
      seed: settings.seed as number,
    };
    this.#model = model;
    this.check(this.settings);
    // A mistaken loss is reported now, and not at the first step.
    if (model !== MODEL_TO_COME) new Objectives(model, this.#options);
  }

  /** The updates made so far. */
  override get iterations(): number {
    return (this.#bound?.session ?? this.#waitingState)?.progress.steps ?? 0;
  }

  /** The batches that were passed over because they were not finite, or their steps would have ruined the weights. */
  get skippedSteps(): number {
    return (this.#bound?.session ?? this.#waitingState)?.progress.skippedSteps ?? 0;
  }

  /** A copy of the options in force, with the damping as it has been adapted or raised. */
  get options(): Readonly<Settings> {
    return { ...this.settings };
  }

  setLearningRate(learningRate: LearningRate): void {
    this.learningRate = learningRate;
  }

  /** Changes options between steps. Those that decide the blocks or the random streams cannot change. */
  setOptions(changes: Partial<Settings> & { learningRate?: LearningRate }): void {
    const { learningRate = this.learningRate, ...rest } = changes;
    const fixed = Object.keys(rest).find((name) => FIXED.includes(name) || name in COMMON_KNOBS);
    if (fixed) throw new UsageError(`The option ${fixed} cannot change. Make a new optimizer.`);
    const { byLayer, ...current } = this.settings as { byLayer?: object };
    const { learningRate: _, ...settings } = readOptions(this.getClassName(), this.#knobs, { ...current, ...rest });
    this.check({ ...settings, byLayer } as Settings);
    Object.assign(this.settings, settings);
    this.learningRate = learningRate;
  }

  /**
   * Takes one step on a batch, or on a closure that calls the model once and returns the loss, and resolves to the loss
   * before the step. With `track: false` the curvature learns nothing from the batch.
   */
  step(x: Tensors, y: Tensors, options?: { track?: boolean }): Promise<number>;
  step(closure: () => tf.Scalar, options?: { track?: boolean }): Promise<number>;
  async step(
    x: Tensors | (() => tf.Scalar),
    y?: Tensors | { track?: boolean },
    options?: { track?: boolean },
  ): Promise<number> {
    const { objectives } = this.bind();
    const objective = typeof x === "function" ? objectives.ofClosure(x) : objectives.ofBatch(x, y as Tensors);
    const { track = true } = (typeof x === "function" ? (y as typeof options) : options) ?? {};
    return this.later(this.#step(objective, track));
  }

  override minimize(closure: () => tf.Scalar, returnCost = false, variables?: tf.Variable[]): tf.Scalar | null {
    const loss = this.#now(this.#step(this.#objectiveOf(closure, variables), true));
    return returnCost ? tf.scalar(loss) : null;
  }

  /** The first half of a step. The curvature that it gathers is used by the next `applyGradients`. */
  override computeGradients(
    closure: () => tf.Scalar,
    variables?: tf.Variable[],
  ): { value: tf.Scalar; grads: tf.NamedTensorMap } {
    const objective = this.#objectiveOf(closure, variables);
    const { session, method } = this.bind();
    const { totals, isUsable } = this.#now(session.takeBatch(() => method.measure(objective, true)));
    this.#measured = totals;
    if (!isUsable) totals.setGradient(totals.gradient().fill(Number.NaN));
    const all = session.network.variables;
    const gradients = split(
      totals.gradient().map((value) => value * session.lossScale(totals)),
      all,
    );
    const grads = Object.fromEntries(all.map(({ name }, i) => [name, gradients[i]]));
    return { value: tf.scalar(totals.loss * session.lossScale(totals)), grads };
  }

  override applyGradients(gradients: tf.NamedTensorMap | { name: string; tensor: tf.Tensor }[]): void {
    const totals = this.#measured;
    if (!totals) {
      throw new UsageError(
        `${this.getClassName()} needs to see the pass. Get the gradients from its computeGradients.`,
      );
    }
    this.#measured = undefined;
    const { session, method } = this.bind();
    const wasUsable = totals.isFinite;
    const given = Array.isArray(gradients)
      ? Object.fromEntries(gradients.map(({ name, tensor }) => [name, tensor]))
      : gradients;
    const pieces = this.#now(
      compute(() =>
        session.network.variables.map(({ name, shape }) => tf.reshape(given[name] ?? tf.zeros(shape), shape)),
      ),
    );
    totals.setGradient(joined(pieces).map((value) => value / session.lossScale(totals)));
    if (totals.isFinite && wasUsable) this.#now(method.update(totals, undefined));
    else if (wasUsable) session.guard.skip("a gradient is not finite");
  }

  /** All that decides the steps to come, but for the model's own weights. */
  async stateDict(): Promise<SavedState> {
    if (this.#waitingState) return sealState(this.#waitingState);
    const base = await this.saveBase();
    const { session, method } = this.bind();
    const learningRate = typeof this.learningRate === "number" ? this.learningRate : undefined;
    return sealState({
      fit: this.#fit(),
      progress: { ...session.progress },
      learningRate,
      method: method.save(),
      base,
    });
  }

  /** Continues exactly as the saved optimizer would have, given the same weights and options. */
  async loadStateDict(saved: SavedState): Promise<void> {
    const state = openState(saved);
    if (this.#model === MODEL_TO_COME) this.#waitingState = state;
    else this.#load(state);
    await this.loadBase(state.base);
  }

  override async getWeights(): Promise<{ name: string; tensor: tf.Tensor }[]> {
    return [{ name: "state", tensor: stateToTensor(await this.stateDict()) }];
  }

  override async setWeights(weights: { name: string; tensor: tf.Tensor }[]): Promise<void> {
    await this.loadStateDict(await stateFromTensor(weights[0]?.tensor));
  }

  getConfig(): tf.serialization.ConfigDict {
    const { loss } = this.#options;
    const options = {
      ...this.settings,
      learningRate: this.#rateAt(this.iterations),
      ...(typeof loss === "string" && { loss }),
    };
    return { options } as tf.serialization.ConfigDict;
  }

  static override fromConfig<Made extends tf.serialization.Serializable>(
    OptimizerClass: tf.serialization.SerializableConstructor<Made>,
    config: tf.serialization.ConfigDict,
  ): Made {
    return new OptimizerClass(MODEL_TO_COME, config.options);
  }

  /** Frees the curvature and its tensors, and forgets all that was learnt. */
  override dispose(): void {
    this.#bound?.method.dispose();
    this.#bound = undefined;
    this.#measured = undefined;
  }

  protected abstract createMethod(session: Session): Algorithm;

  /** Throws a UsageError for options that contradict each other. */
  protected check(_settings: Settings): void {}

  /** For an optimizer that wraps a `tf.Optimizer`, whose state can only be awaited. */
  protected async saveBase(): Promise<unknown> {
    return undefined;
  }

  protected async loadBase(_saved: unknown): Promise<void> {}

  protected bind(variables?: tf.Variable[]): Bound<Algorithm> {
    const model = this.#model;
    if (model === MODEL_TO_COME) {
      throw new UsageError("A loaded optimizer finds its model in `fit` or `trainOnBatch`. Call one of them first.");
    }
    const wanted = (this.#options.variables ?? variables)?.filter(({ trainable }) => trainable);
    this.#bound ??= this.#createBound(new Network(model, wanted && [...new Set(wanted)]));
    const trained = new Set(this.#bound.session.network.variables);
    if (wanted && (new Set(wanted).size !== trained.size || wanted.some((variable) => !trained.has(variable)))) {
      throw new UsageError(
        "The variables to train are not those that this optimizer began with. Make a new one for them.",
      );
    }
    return this.#bound;
  }

  protected async later<Result>(work: Work<Result>): Promise<Result> {
    this.#claim();
    try {
      return await runLater(work);
    } finally {
      this.#isBusy = false;
    }
  }

  /** For an optimizer that wraps another of ours: the inner one's algorithm, run in the outer one's session. */
  protected static methodOf(inner: ModelOptimizer, session: Session): Method {
    return inner.createMethod(session);
  }

  #now<Result>(work: Work<Result>): Result {
    const cause = this.bind().session.group ? "the other workers" : tf.getBackend() === "webgpu" && "WebGPU";
    if (cause) throw new UsageError(`fit and minimize cannot wait for ${cause}. Use "await optimizer.step(x, y)".`);
    this.#claim();
    try {
      return runNow(work);
    } finally {
      this.#isBusy = false;
    }
  }

  #claim(): void {
    if (this.#isBusy) throw new UsageError("The optimizer is still at work. Await each call before the next.");
    this.#isBusy = true;
  }

  *#step(objective: Objective, track: boolean): Work<number> {
    const { session, method } = this.bind();
    const { totals, isUsable } = yield* session.takeBatch(() => method.measure(objective, track));
    const loss = totals.loss * session.lossScale(totals);
    if (isUsable) yield* method.update(totals, objective);
    return loss;
  }

  #objectiveOf(closure: () => tf.Scalar, variables: tf.Variable[] | undefined): Objective {
    const hasRun = this.#model === MODEL_TO_COME;
    if (hasRun) this.#model = modelBehind(closure) ?? MODEL_TO_COME;
    const { objectives } = this.bind(variables);
    if (this.#waitingState) this.#load(this.#waitingState);
    return objectives.ofClosure(closure, hasRun);
  }

  #createBound(network: Network): Bound<Algorithm> {
    const { group, seed = 0, reduction, onWarning } = this.#options;
    const session = new Session(network, {
      group,
      seed,
      isSummed: reduction === "sum",
      warn: warnerOf(onWarning),
      learningRate: (step) => this.#rateAt(step),
    });
    return { session, method: this.createMethod(session), objectives: new Objectives(network.model, this.#options) };
  }

  #load(state: State): void {
    this.#waitingState = undefined;
    const { session, method } = this.bind();
    checkFit(state, this.#fit());
    session.progress = state.progress;
    if (typeof this.learningRate === "number") this.learningRate = state.learningRate ?? this.learningRate;
    method.load(state.method);
  }

  #fit(): State["fit"] {
    const fixed = FIXED.filter((name) => name !== "byLayer" && name in this.settings);
    return {
      "the optimizer": this.getClassName(),
      ...Object.fromEntries(fixed.map((name) => [name, String(this.settings[name as keyof Settings])])),
      "weights shaped": JSON.stringify(this.bind().session.network.variables.map(({ shape }) => shape)),
    };
  }

  #rateAt(step: number): number {
    const rate = typeof this.learningRate === "function" ? this.learningRate(step) : this.learningRate;
    if (rate >= 0 && rate < Infinity) return rate;
    throw new UsageError(`The learning rate must be a number of at least 0, not ${rate}.`);
  }
}

// `tf.Optimizer` takes anything with a `minimize` for an instance of itself, and its heirs would inherit that.
Object.defineProperty(ModelOptimizer, Symbol.hasInstance, { value: Function.prototype[Symbol.hasInstance] });

/** Runs the closure of `fit` once, and sees which model it asks for its regularizers' penalties. */
function modelBehind(closure: () => tf.Scalar): LayersModel | undefined {
  const models: LayersModel[] = [];
  const { calculateLosses } = LayersModel.prototype;
  const movingStatistics = new Snapshot(
    Object.values(tf.engine().registeredVariables).filter(({ trainable }) => !trainable),
  );
  Substitutions.during((substitutions) => {
    substitutions.set(LayersModel.prototype, "calculateLosses", function (this: LayersModel) {
      models.push(this);
      return calculateLosses.call(this);
    });
    tf.tidy(() => void closure());
  });
  movingStatistics.restore();
  return models[0];
}
