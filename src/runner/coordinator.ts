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
import type { Plan } from "./workload.js";

export interface CoordinatorOptions {
  store: Store;
  log: Log;
  display: Display;
  checkpointSeconds: number;
  isQuiet: boolean;
}

export class TrialCoordinator {
  readonly #plan: Plan;
  readonly #options: CoordinatorOptions;
  /** By index in the plan. */
  readonly #finished: (Trial | undefined)[];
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
    const { store, log } = this.#options;
    const keyOf = (index: number): TrialKey => this.#plan.trials[index].key;
    switch (report.type) {
      case "ready":
        this.#welcome(rank, report.device);
        break;
      case "progress":
        this.#progress.estimate.advance(report.index, report.evaluations, report.seconds);
        break;
      case "checkpoint":
        store.saveCheckpoint(keyOf(report.index), report.checkpoint);
        log.info({ ...keyOf(report.index), rank, evaluations: report.checkpoint.evaluations }, "checkpoint saved");
        break;
      case "log":
        log.info({ ...keyOf(report.index), rank, details: report.details }, report.message);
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
      this.#progress.estimate.resume(index, checkpoint.evaluations, checkpoint.seconds);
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
    const { display, isQuiet } = this.#options;
    const [total, done] = [this.#plan.trials.length, this.trials.length];
    const work = done > 0 ? `Resuming with ${done} of ${plural(total, "trial")} done` : plural(total, "trial");
    const mode = this.#worldSize > 1 ? `, ${parallelMode(this.#plan, this.#worldSize)} mode` : "";
    const line = `${work}, ${plural(this.#worldSize, "worker")} on ${device}${mode}.`;
    if (!isQuiet) display.notify(done === total ? "Nothing is left to run." : line);
    this.#progress.start();
  }

  #accept(rank: number, index: number, reported: Trial): void {
    // As the journal will give it back, so that a resumed job sums up the same numbers: JSON has no −0 or Infinity.
    const trial: Trial = JSON.parse(JSON.stringify(reported));
    this.#options.store.record(trial);
    this.#finished[index] = trial;
    this.#dealer?.finished(rank, trial.seconds);
    this.#progress.finish(index, trial);
    const { bestX, trace, training, ...brief } = trial;
    if (trial.status === "ok") this.#options.log.info({ ...brief, rank }, "trial finished");
    else this.#options.log.error({ ...brief, rank }, "trial failed");
  }
}
