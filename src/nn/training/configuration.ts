// An optimizer's options: checked once, read live by its method, and changed between steps.
import type * as tf from "@tensorflow/tfjs-core";
import type { Collectives } from "../../comm/collectives.js";
import { UsageError } from "../../support/errors.js";
import { COMMON_KNOBS, type CommonOptions, type KnobTable, readOptions } from "../options.js";

/** A number, or a function of the number of steps taken. */
export type LearningRate = number | ((step: number) => number);

export interface OptimizerOptions extends CommonOptions {
  learningRate?: LearningRate;
  /** The workers that share each batch, from `joinGroup()`. Each calls `step` with its own shard. */
  group?: Collectives;
  /** The variables to train. Default: the model's trainable ones, or those that `minimize` is given. */
  variables?: tf.Variable[];
}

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

export class Configuration<Settings extends object> {
  /** The knobs but for the learning rate, and `byLayer`. It is always the same object. */
  readonly settings: Settings;
  /** The options that every optimizer has. */
  readonly general: OptimizerOptions & { learningRate: LearningRate; seed: number };
  readonly #owner: string;
  readonly #knobs: KnobTable;
  readonly #rules: { check(settings: Settings): void };

  /** `knobs` must have `learningRate`. `check` throws for settings that contradict each other. */
  constructor(
    owner: string,
    knobs: KnobTable,
    options: OptimizerOptions & { byLayer?: object },
    check: (settings: Settings) => void,
  ) {
    const { loss, onWarning, group, variables, byLayer, learningRate, ...given } = options;
    const schedule = typeof learningRate === "function" ? learningRate : undefined;
    this.#owner = owner;
    this.#knobs = { ...COMMON_KNOBS, ...knobs };
    this.#rules = { check };
    const { learningRate: rate, ...settings } = readOptions(
      owner,
      this.#knobs,
      schedule ? given : { ...given, learningRate },
    );
    const { reduction, seed } = settings as Required<Pick<CommonOptions, "reduction" | "seed">>;
    this.general = { loss, onWarning, group, variables, reduction, seed, learningRate: schedule ?? (rate as number) };
    this.settings = { ...settings, ...(byLayer && { byLayer }) } as Settings;
    check(this.settings);
  }

  change(changes: object): void {
    const fixed = Object.keys(changes).find((name) => FIXED.includes(name) || name in COMMON_KNOBS);
    if (fixed) throw new UsageError(`The option ${fixed} cannot change. Make a new optimizer.`);
    const { byLayer, ...current } = this.settings as { byLayer?: object };
    const { learningRate, ...settings } = readOptions(this.#owner, this.#knobs, { ...current, ...changes });
    this.#rules.check({ ...settings, byLayer } as Settings);
    Object.assign(this.settings, settings);
  }

  /** What a saved state must agree on. */
  get fixed(): Record<string, string> {
    const entries = Object.entries(this.settings).filter(([name]) => name !== "byLayer" && FIXED.includes(name));
    return {
      "the optimizer": this.#owner,
      ...Object.fromEntries(entries.map(([name, value]) => [name, String(value)])),
    };
  }
}
