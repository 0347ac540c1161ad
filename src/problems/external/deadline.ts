import { pulse } from "../../support/pulse.js";

export class TimeoutError extends Error {}

const DEFAULT_TIMEOUT_SECONDS = 600;
const TICKS = 8;

/**
 * Watches one wait at a time for an objective that runs elsewhere, and keeps the process alive during it.
 * It counts ticks rather than reading the clock, so time in which this thread was too busy to listen is not charged.
 */
export class Deadline {
  readonly #timer: NodeJS.Timeout;
  #isWaiting = false;
  #idleTicks = 0;

  /** `hasProgressed` says whether an evaluation has finished since it was last asked. */
  constructor(timeout: number | undefined, onExpiry: (error: Error) => void, hasProgressed = (): boolean => false) {
    const seconds = timeout ?? DEFAULT_TIMEOUT_SECONDS;
    const ticks = Math.max(TICKS, Math.ceil(seconds));
    const tick = (): void => {
      if (!this.#isWaiting) return;
      const isMoving = hasProgressed();
      // A timeout that the user chose for this objective prevails over the job's --timeout.
      if (isMoving || timeout !== undefined) pulse();
      this.#idleTicks = isMoving ? 0 : this.#idleTicks + 1;
      if (this.#idleTicks <= ticks) return;
      onExpiry(
        new TimeoutError(
          `The objective timed out: no answer in ${seconds} s. If it needs longer, raise its "timeout".`,
        ),
      );
    };
    this.#timer = setInterval(tick, (1000 * seconds) / ticks).unref();
  }

  start(): void {
    this.#isWaiting = true;
    this.#idleTicks = 0;
    this.#timer.ref();
  }

  stop(): void {
    this.#isWaiting = false;
    this.#timer.unref();
    pulse();
  }

  dispose(): void {
    clearInterval(this.#timer);
  }
}
