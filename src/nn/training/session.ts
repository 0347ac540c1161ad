// What every optimizer does with a batch: run passes, join the workers' results, and keep bad steps from the weights.
import type { Collectives } from "../../comm/collectives.js";
import type { Log } from "../../curvature/block.js";
import { Random } from "../../math/random.js";
import { UsageError } from "../../support/errors.js";
import type { BlockPlan } from "../curvature/plan.js";
import type { StatisticsSettings } from "../curvature/statistics.js";
import { Totals } from "../curvature/totals.js";
import { assign, joined, layersOf, type Network, Snapshot } from "../recording/network.js";
import type { Objective } from "../recording/objective.js";
import { Pass, type PassOptions } from "../recording/pass.js";
import { compute, type Work, waitFor } from "../work.js";

/** The curvature to gather in a pass. */
export interface Tracking extends Pick<StatisticsSettings, "curvature" | "center"> {
  readonly plans: readonly BlockPlan[];
  readonly labelDraws?: number;
}

/** Where a pass stands among those that share a step, when the weights are drawn at random. */
export interface DrawPlace {
  readonly draw: number;
  /** Ranks that are this far apart share their draws, and so hold parts of one batch. */
  readonly sampleGroups: number;
}

export interface Progress {
  /** Updates made. */
  steps: number;
  /** Batches seen. It is the generation of the random streams. */
  batches: number;
  skippedSteps: number;
  /** The loss of the first batch, as the scale on which to judge others. */
  firstLoss: number | undefined;
}

export interface SessionOptions {
  readonly group: Collectives | undefined;
  readonly seed: number;
  readonly warn: Log;
  learningRate(step: number): number;
}

/** A step that moves a layer by more than this share of its norm is tried on the batch before it is taken. */
const LARGE_STEP = 0.25;
const LARGEST_FLOAT32 = 3e38;

export class Session {
  readonly group: Collectives | undefined;
  readonly warn: Log;
  readonly random: Random;
  progress: Progress = { steps: 0, batches: 0, skippedSteps: 0, firstLoss: undefined };
  readonly #options: SessionOptions;
  readonly #streams: Record<"labels" | "dropout", Random>;
  readonly #statefulLayer: string | undefined;
  #passes = 0;
  #localSamples = 0;
  #isSummed = false;
  #dropoutSeed = 0;
  #hasCopiedFirstRank = false;

  constructor(
    readonly network: Network,
    options: SessionOptions,
  ) {
    this.#options = options;
    this.group = options.group && options.group.worldSize > 1 ? options.group : undefined;
    this.warn = options.warn;
    this.random = Random.keyed("nn", options.seed);
    this.#streams = { labels: this.random.fork("labels"), dropout: this.random.fork("dropout") };
    this.#statefulLayer = layersOf(network.model).find(({ stateful }) => stateful)?.name;
  }

  get learningRate(): number {
    return this.#options.learningRate(this.progress.steps);
  }

  /** The user's loss over the mean loss: 1, or N if it is a sum. */
  lossScale({ samples }: Totals): number {
    return this.#isSummed ? samples : 1;
  }

  /** Says once which layers a second-order method cannot help. */
  nameUnsupported(layers: readonly string[] = this.network.unsupported): void {
    if (layers.length > 0)
      this.warn(`No curvature block for ${layers.join(", ")}: using the first-order update there.`);
  }

  /** Runs `measure` on a new batch. If its totals are not finite, it warns and leaves no trace of the batch. */
  *takeBatch(measure: () => Work<Totals>): Work<{ totals: Totals; isUsable: boolean }> {
    if (!this.#hasCopiedFirstRank) yield* this.#copyFirstRank();
    this.#passes = 0;
    this.#localSamples = 0;
    const movingStatistics = new Snapshot(this.network.movingStatistics);
    try {
      const totals = yield* measure();
      if (totals.samples === 0) throw new UsageError("The batch has no samples.");
      const isUsable = totals.isFinite;
      if (isUsable) {
        yield* this.#shareMovingStatistics();
        movingStatistics.dispose();
        this.#watchLoss(totals.loss);
      } else this.skip("the loss or a derivative is not finite on a batch. Look for NaN in it");
      return { totals, isUsable };
    } finally {
      movingStatistics.restore();
      this.progress.batches++;
    }
  }

  /** This worker's pass at the present weights, joined with the other workers'. */
  *measure(objective: Objective, tracking?: Tracking): Work<Totals> {
    const totals = new Totals(this.network, tracking?.plans);
    yield* this.addPass(totals, objective, tracking);
    yield* this.sumOverRanks(totals.values);
    return totals;
  }

  *addPass(totals: Totals, objective: Objective, tracking?: Tracking, place?: DrawPlace): Work {
    const addTo = (pass: Pass): Work => this.#addRecorded(totals, pass, tracking, place);
    const records = !tracking ? "gradient" : tracking.curvature === "hessian" ? "all" : "layers";
    if (objective.isEmpty) yield* this.#firstRow(0, tracking, place);
    else yield* this.#pass(objective, records, addTo);
  }

  /** The mean loss over all workers' samples at each of the points, or at the present weights if none is given. */
  *losses(
    objective: Objective,
    points: readonly (Float64Array | undefined)[],
  ): Work<{ samples: number; means: Float64Array }> {
    const sums = new Float64Array(points.length + 1);
    for (const [i, point] of (objective.isEmpty ? [] : points).entries()) {
      const work = this.#pass(objective, "nothing", function* (pass) {
        const [[loss]] = yield* compute(() => [pass.loss.value]);
        sums[0] = pass.samples;
        sums[i + 1] = loss * pass.toSum;
      });
      yield* point ? this.network.at(point, work) : work;
    }
    yield* this.sumOverRanks(sums);
    return { samples: sums[0], means: sums.slice(1).map((sum) => sum / sums[0]) };
  }

  *sumOverRanks(values: Float64Array): Work {
    const { group } = this;
    if (group) yield* waitFor(() => group.allReduce(values));
  }

  /**
   * Moves the weights to `next` and counts the step, unless they would overflow, or the step is large and takes the
   * batch's loss above both `loss` and twice the first batch's. Without `objective` only overflow is caught.
   */
  *tryStep(weights: Float64Array, next: Float64Array, loss: number, objective: Objective | undefined): Work<boolean> {
    const share = largestChange(this.network, weights, next);
    if (Number.isNaN(share)) return false;
    if (share > LARGE_STEP && objective && !this.#statefulLayer) {
      const [trial] = (yield* this.losses(objective, [next])).means;
      if (!(trial <= Math.max(loss, this.#tolerableLoss(2)))) return false;
    }
    this.network.write(next);
    this.progress.steps++;
    return true;
  }

  /** Counts and reports a step that `tryStep` refused, and returns the damping to go on with. */
  dampAfterRefusal(damping: number): number {
    const raised = Math.max(10 * damping, 1e-7);
    this.skip("it would have ruined the weights. The damping is raised; a lower learning rate may also help", {
      damping: raised,
    });
    return raised;
  }

  skip(reason: string, details: Record<string, unknown> = {}): void {
    this.progress.skippedSteps++;
    this.warn(`A step was skipped: ${reason}`, { step: this.progress.steps, ...details });
  }

  /** Only the first pass over a batch leaves its mark on the moving statistics. */
  *#pass(objective: Objective, records: PassOptions["records"], use: (pass: Pass) => Work): Work {
    const isRepeat = this.#passes++ > 0;
    if (isRepeat && this.#statefulLayer) {
      throw new UsageError(
        `This optimizer runs each batch several times, which the stateful layer ${this.#statefulLayer} cannot.`,
      );
    }
    this.#dropoutSeed = isRepeat ? this.#dropoutSeed : this.#newDropoutSeed();
    const movingStatistics = new Snapshot(isRepeat ? this.network.movingStatistics : []);
    try {
      yield* Pass.run(this.network, objective, { records, dropoutSeed: this.#dropoutSeed }, (pass) => {
        this.#localSamples = pass.samples;
        this.#isSummed = pass.isSummed;
        return use(pass);
      });
    } finally {
      movingStatistics.restore();
    }
  }

  #newDropoutSeed(): number {
    const sequence = this.#streams.dropout.sequence(this.progress.batches);
    return sequence.integer(1 << 30) + 1000 * (this.group?.rank ?? 0);
  }

  *#addRecorded(totals: Totals, pass: Pass, tracking: Tracking | undefined, place: DrawPlace | undefined): Work {
    const firstRow = yield* this.#firstRow(pass.samples, tracking, place);
    const random = place ? this.#streams.labels.fork("draw", place.draw) : this.#streams.labels;
    const draws = { count: tracking?.labelDraws ?? 1, random, generation: this.progress.batches, firstRow };
    yield* totals.add(pass, tracking && { ...tracking, draws });
  }

  /** Where this worker's shard begins in the joined batch, so that sharding does not change the labels drawn. */
  *#firstRow(samples: number, tracking: Tracking | undefined, place: DrawPlace | undefined): Work<number> {
    const { group } = this;
    if (!group || tracking?.curvature !== "monte-carlo") return 0;
    const sizes = new Float64Array(group.worldSize);
    sizes[group.rank] = samples;
    yield* this.sumOverRanks(sizes);
    const isEarlier = (rank: number): boolean =>
      rank < group.rank && (group.rank - rank) % (place?.sampleGroups ?? 1) === 0;
    return sizes.reduce((sum, size, rank) => sum + (isEarlier(rank) ? size : 0), 0);
  }

  /** Workers need not initialise their models alike. */
  *#copyFirstRank(): Work {
    const { group, network } = this;
    if (group) {
      const variables = [...new Set([...network.variables, ...network.model.weights.map((weight) => weight.read())])];
      const values = joined(yield* compute(() => variables));
      yield* waitFor(() => group.broadcast(values, 0));
      assign(variables as Network["variables"], values);
    }
    this.#hasCopiedFirstRank = true;
  }

  *#shareMovingStatistics(): Work {
    const { movingStatistics } = this.network;
    if (!this.group || movingStatistics.length === 0) return;
    const sums = joined([[1], ...(yield* compute(() => [...movingStatistics]))]).map(
      (value) => value * this.#localSamples,
    );
    yield* this.sumOverRanks(sums);
    assign(
      movingStatistics,
      sums.subarray(1).map((sum) => sum / sums[0]),
    );
  }

  #watchLoss(loss: number): void {
    this.progress.firstLoss ??= loss;
    if (loss <= this.#tolerableLoss(10)) return;
    this.warn("Training is diverging. Raise the damping or lower the learning rate", {
      step: this.progress.steps,
      loss,
      "first loss": this.progress.firstLoss,
    });
  }

  /** The half keeps a model that starts out nearly perfect from being held to that. */
  #tolerableLoss(factor: number): number {
    return factor * (Math.abs(this.progress.firstLoss ?? Infinity) + 0.5);
  }
}

/** The largest ‖change‖/‖weights‖ of any unit, or of the rest. NaN if a new weight does not fit in a float32. */
function largestChange({ units, supportedSize, size }: Network, weights: Float64Array, next: Float64Array): number {
  let largest = 0;
  for (const { offset, size: length } of [...units, { offset: supportedSize, size: size - supportedSize }]) {
    let [before, change] = [Number.MIN_VALUE, 0];
    for (let i = offset; i < offset + length; i++) {
      if (!(Math.abs(next[i]) < LARGEST_FLOAT32)) return Number.NaN;
      before += weights[i] * weights[i];
      change += (next[i] - weights[i]) * (next[i] - weights[i]);
    }
    largest = Math.max(largest, Math.sqrt(change / before));
  }
  return largest;
}
