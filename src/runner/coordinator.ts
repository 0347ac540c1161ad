// The coordinator deals out the plan's trials and takes in what comes back. It evaluates nothing, so it is never busy.
import type { Crew } from "../launch/coordinator.js";
import { trialId } from "../results/grouping.js";
import type { Environment, Trial, TrialKey } from "../results/types.js";
import { plural } from "../support/wording.js";
import { type Dealer, dealTrials, shareTrials } from "./dealer.js";
import type { Log } from "./log.js";
import type { Assignment, Order, Report } from "./messages.js";
import { parallelMode } from "./placement.js";
import type { Display } from "./progress/display.js";
import { Progress } from "./progress/progress.js";
import type { Store } from "./store/store.js";
import type { Best, Plan } from "./workload.js";

export interface CoordinatorOptions {
  store: Store;
  log: Log;
  display: Display;
  checkpointSeconds: number;
  isQuiet: boolean;
  isResumed: boolean;
}

/** A trial as its latest checkpoint has it. */
export type UnfinishedTrial = TrialKey & Pick<Trial, "evaluations" | "budget"> & Partial<Best>;

export class TrialCoordinator {
  readonly #plan: Plan;
  readonly #options: CoordinatorOptions;
  /** By index in the plan. */
  readonly #finished: (Trial | undefined)[];
  readonly #checkpointed = new Map<number, UnfinishedTrial>();
  readonly #progress: Progress;
  readonly #devices = new Set<string>();
  #worldSize = 0;
  #dealer: Dealer | undefined;

  constructor(plan: Plan, options: CoordinatorOptions) {
    this.#plan = plan;
    this.#options = options;
    this.#finished = plan.trials.map(({ key }) => options.store.kept.get(trialId(key)));
    this.#progress = new Progress(plan.trials, this.#pending(), options.display, options.isQuiet);
  }

  /** The finished trials, in the plan's order. */
  get trials(): Trial[] {
    return this.#finished.filter((trial) => trial !== undefined);
  }

  /** The trials of which this job has saved a part, in the plan's order. */
  get unfinished(): UnfinishedTrial[] {
    return [...this.#checkpointed].sort(([a], [b]) => a - b).map(([, trial]) => trial);
  }

  /** Undefined until a worker has loaded its device. */
  get placement(): Pick<Environment, "device" | "worldSize" | "parallel"> | undefined {
    if (this.#devices.size === 0) return undefined;
    const device = [...this.#devices].sort().join(", ");
    return { device, worldSize: this.#worldSize, parallel: parallelMode(this.#plan, this.#worldSize) };
  }

  /** Called again, with new workers, after a restart. */
  start(crew: Crew<Order>): void {
    const { experiment, lockstepWidth } = this.#plan;
    const { worldSize, attempt } = crew;
    const parallel = parallelMode(this.#plan, worldSize);
    const isShared = parallel === "population" && worldSize > 1;
    const pending = this.#pending();
    this.#worldSize = worldSize;
    this.#options.log.info({ attempt, worldSize, parallel, pending: pending.length }, "workers starting");
    this.#dealer = (isShared ? shareTrials : dealTrials)(crew, pending, (index) => this.#assign(index));
    const { checkpointSeconds } = this.#options;
    crew.broadcast({
      type: "briefing",
      experiment,
      checkpointSeconds,
      shared: isShared ? { lockstepWidth } : undefined,
    });
  }

  receive(rank: number, report: Report): void {
    const { log } = this.#options;
    switch (report.type) {
      case "ready":
        this.#welcome(rank, report.device);
        break;
      case "progress":
        this.#progress.advance(report.index, report);
        break;
      case "checkpoint":
        this.#keep(rank, report);
        break;
      case "log":
        log.info({ ...this.#plan.trials[report.index].key, rank, details: report.details }, report.message);
        break;
      case "result":
        this.#accept(rank, report.index, report.trial);
    }
  }

  close(): void {
    this.#progress.close();
  }

  /**
   * Run 0 of everything goes first, so that the time estimate and a partial table soon cover the whole plan. After it a
   * problem's runs stay together, to be set up once, and the largest budgets go first, leaving small ones to fill the end.
   */
  #pending(): number[] {
    const { trials } = this.#plan;
    const indexes = [...trials.keys()].filter((index) => this.#finished[index] === undefined);
    const round = (index: number): number => Math.min(1, trials[index].key.run);
    return indexes.sort((a, b) => round(a) - round(b) || trials[b].budget - trials[a].budget);
  }

  #assign(index: number): Assignment {
    const trial = this.#plan.trials[index];
    const checkpoint = this.#options.store.loadCheckpoint(trial.key);
    if (checkpoint) {
      this.#progress.resume(index, checkpoint);
      this.#options.log.info({ ...trial.key, evaluations: checkpoint.evaluations }, "checkpoint loaded");
    }
    return { ...trial, index, checkpoint };
  }

  #welcome(rank: number, device: string): void {
    const isFirst = this.#devices.size === 0;
    if (isFirst) this.#options.store.begin();
    this.#devices.add(device);
    this.#options.log.info({ rank, device }, "worker ready");
    this.#dealer?.ready(rank);
    if (isFirst) this.#announce(device);
  }

  #announce(device: string): void {
    const { display, isQuiet, isResumed } = this.#options;
    const [total, done] = [this.#plan.trials.length, this.trials.length];
    const work = isResumed ? `Resuming with ${done} of ${plural(total, "trial")} done` : plural(total, "trial");
    const mode = this.#worldSize > 1 ? `, ${parallelMode(this.#plan, this.#worldSize)} mode` : "";
    const line = `${work}, ${plural(this.#worldSize, "worker")} on ${device}${mode}.`;
    if (!isQuiet) display.notify(done === total ? "Nothing is left to run." : line);
    this.#progress.start();
  }

  #keep(rank: number, { index, checkpoint, best }: Extract<Report, { type: "checkpoint" }>): void {
    const { key, budget } = this.#plan.trials[index];
    const { evaluations } = checkpoint;
    this.#options.store.saveCheckpoint(key, checkpoint);
    this.#checkpointed.set(index, { ...key, evaluations, budget, ...best });
    this.#options.log.info({ ...key, rank, evaluations, error: best?.error }, "checkpoint saved");
  }

  #accept(rank: number, index: number, reported: Trial): void {
    // As the journal will give it back, so that a resumed job sums up the same numbers: JSON has no −0 or Infinity.
    const trial: Trial = JSON.parse(JSON.stringify(reported));
    this.#options.store.record(trial);
    this.#finished[index] = trial;
    this.#checkpointed.delete(index);
    this.#dealer?.finished(rank, trial.seconds);
    this.#progress.finish(index, trial);
    const { bestX, trace, training, ...brief } = trial;
    if (trial.status === "ok") this.#options.log.info({ ...brief, rank }, "trial finished");
    else this.#options.log.error({ ...brief, rank }, "trial failed");
  }
}
