// How far a job has come and how long the rest will take.
import { rowId } from "../../results/grouping.js";
import type { PlannedTrial } from "../workload.js";

/** The runs of one optimizer on one problem, which take about equally long. */
interface Row {
  /** A guess of one run's cost, relative to other rows, for use until a run has been timed. */
  size: number;
  remaining: number;
  /** Runs timed since this process began, with unfinished ones as fractions, and the seconds that they took. */
  timedRuns: number;
  seconds: number;
}

interface Underway {
  share: number;
  seconds: number;
}

export class Estimate {
  readonly #rows: Row[];
  readonly #rowOfTrial: Row[];
  readonly #trials: readonly PlannedTrial[];
  readonly #underway = new Map<number, Underway>();

  /** `pending` lists the indexes of the trials that are still to do. */
  constructor(trials: readonly PlannedTrial[], pending: readonly number[]) {
    const rows = new Map<string, Row>();
    this.#rowOfTrial = trials.map(({ key, budget }) => {
      const id = rowId(key);
      const row = rows.get(id) ?? { size: budget * key.dim, remaining: 0, timedRuns: 0, seconds: 0 };
      rows.set(id, row);
      return row;
    });
    for (const index of pending) this.#rowOfTrial[index].remaining++;
    this.#rows = [...rows.values()].filter((row) => row.remaining > 0);
    this.#trials = trials;
  }

  /** Notes work that a checkpoint already holds, which took none of this process's time. */
  resume(index: number, evaluations: number, seconds: number): void {
    if (this.#underway.has(index)) return;
    const share = evaluations / this.#trials[index].budget;
    this.#rowOfTrial[index].remaining -= share;
    this.#underway.set(index, { share, seconds });
  }

  /** `evaluations` and `seconds` count from the trial's start. */
  advance(index: number, evaluations: number, seconds: number): void {
    this.#moveTo(index, { share: Math.min(1, evaluations / this.#trials[index].budget), seconds });
  }

  finish(index: number, seconds: number): void {
    this.#moveTo(index, { share: 1, seconds });
    this.#underway.delete(index);
  }

  /** The share of this process's work that is done, weighing each trial by the time that its like have taken. */
  get share(): number {
    let [seconds, timedSize] = [0, 0];
    for (const row of this.#rows) {
      seconds += row.seconds;
      timedSize += row.timedRuns * row.size;
    }
    if (!(seconds > 0 && timedSize > 0)) return 0;
    let secondsLeft = 0;
    for (const row of this.#rows) {
      const perRun = row.timedRuns > 0 ? row.seconds / row.timedRuns : (row.size * seconds) / timedSize;
      secondsLeft += Math.max(0, row.remaining) * perRun;
    }
    return seconds / (seconds + secondsLeft);
  }

  /** True once every row has been timed, so that `share` rests on no guess. */
  get isInformed(): boolean {
    return this.#rows.every((row) => row.timedRuns > 0);
  }

  #moveTo(index: number, now: Underway): void {
    const before = this.#underway.get(index) ?? { share: 0, seconds: 0 };
    const row = this.#rowOfTrial[index];
    row.remaining -= now.share - before.share;
    row.timedRuns += now.share - before.share;
    row.seconds += now.seconds - before.seconds;
    this.#underway.set(index, now);
  }
}
