// Keeps the display up to date while a job runs.
import type { Trial } from "../../results/types.js";
import type { PlannedTrial } from "../workload.js";
import { type Display, formatDuration } from "./display.js";
import { Estimate } from "./estimate.js";

const REDRAW_MS = 200;
/** Before these, timings are mostly a compiler warming up, which is over after a minute whatever was reported. */
const WARM_UP = { seconds: 1.5, reports: 4, mostSeconds: 60 };
/** The total is announced once every problem has been timed, or after this long if that is sooner. */
const ANNOUNCE_BY_SECONDS = 10;
const WORTH_ANNOUNCING_SECONDS = 10;

export class Progress {
  readonly estimate: Estimate;
  readonly #display: Display;
  readonly #counts: { finished: number; failed: number; total: number };
  #timer: NodeJS.Timeout | undefined;
  #isAnnounced: boolean;

  constructor(trials: readonly PlannedTrial[], pending: readonly number[], display: Display, isQuiet: boolean) {
    this.estimate = new Estimate(trials, pending);
    this.#display = display;
    this.#counts = { finished: trials.length - pending.length, failed: 0, total: trials.length };
    this.#isAnnounced = isQuiet;
  }

  start(): void {
    const startedAt = performance.now();
    this.#timer ??= setInterval(() => this.#show((performance.now() - startedAt) / 1000), REDRAW_MS).unref();
  }

  finish(index: number, trial: Trial): void {
    this.estimate.finish(index, trial.seconds);
    this.#counts.finished++;
    if (trial.status === "failed") this.#counts.failed++;
  }

  close(): void {
    clearInterval(this.#timer);
    this.#display.close();
  }

  #show(elapsed: number): void {
    const { share, isInformed } = this.estimate.read();
    const isWarm =
      elapsed >= WARM_UP.seconds && (this.estimate.reports >= WARM_UP.reports || elapsed >= WARM_UP.mostSeconds);
    const total = share > 0 && isWarm ? elapsed / share : undefined;
    if (total !== undefined && !this.#isAnnounced && (isInformed || elapsed >= ANNOUNCE_BY_SECONDS))
      this.#announce(total);
    this.#display.update({ ...this.#counts, share, secondsLeft: total && total - elapsed }, elapsed);
  }

  #announce(seconds: number): void {
    this.#isAnnounced = true;
    if (seconds < WORTH_ANNOUNCING_SECONDS) return;
    const hedge = this.#counts.finished === 0 ? ", or less if trials reach the target early" : "";
    this.#display.notify(`This will take about ${formatDuration(seconds)}${hedge}.`);
  }
}
