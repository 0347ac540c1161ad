// Keeps the display up to date while a job runs.
import type { Trial } from "../../results/types.js";
import type { PlannedTrial } from "../workload.js";
import { type Display, formatDuration } from "./display.js";
import { Estimate } from "./estimate.js";

const REDRAW_MS = 200;
/** Before these, timings are mostly a compiler warming up, which is over after a minute whatever was reported. */
const WARM_UP = { seconds: 1.5, reports: 4, mostSeconds: 60 };
/** The total is announced once a run of everything has finished. If that takes long, a guess comes first. In seconds. */
const ANNOUNCE_AFTER = { estimate: 4, guess: 10 };
const WORTH_ANNOUNCING_SECONDS = 10;

export class Progress {
  readonly estimate: Estimate;
  readonly #display: Display;
  readonly #counts: { finished: number; failed: number; total: number };
  #timer: NodeJS.Timeout | undefined;
  readonly #told: Set<"guess" | "estimate">;

  constructor(trials: readonly PlannedTrial[], pending: readonly number[], display: Display, isQuiet: boolean) {
    this.estimate = new Estimate(trials, pending);
    this.#display = display;
    this.#counts = { finished: trials.length - pending.length, failed: 0, total: trials.length };
    this.#told = new Set(isQuiet ? (["guess", "estimate"] as const) : []);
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
    if (total !== undefined && elapsed >= (isInformed ? ANNOUNCE_AFTER.estimate : ANNOUNCE_AFTER.guess))
      this.#announce(total, total - elapsed, isInformed);
    this.#display.update({ ...this.#counts, share, secondsLeft: total && total - elapsed }, elapsed);
  }

  #announce(seconds: number, secondsLeft: number, isInformed: boolean): void {
    const news = isInformed ? "estimate" : "guess";
    if (this.#told.has(news)) return;
    this.#told.add(news);
    if (secondsLeft < WORTH_ANNOUNCING_SECONDS) return;
    const time = formatDuration(seconds);
    this.#display.notify(
      isInformed
        ? `This will take about ${time}.`
        : `A first guess, until a run of everything has finished: ${time} in all.`,
    );
  }
}
