const TICK_MS = 250;

/**
 * Finds a rank that has given no sign of life for `timeout` seconds, or a job in which all have only waited that long.
 * It counts ticks, so time for which the job was suspended or the machine asleep is held against nobody.
 */
export class StallWatch {
  private tick = 0;
  private lastWork = 0;
  /** By rank, for those not finished. Starting up is allowed a minute, however short the timeout. */
  private readonly lastHeard: Map<number, number>;
  private readonly timer: NodeJS.Timeout;

  constructor(
    worldSize: number,
    private readonly timeout: number,
    onStall: (description: string) => void,
  ) {
    const head = Math.max(0, ticksIn(60 - timeout));
    this.lastWork = head;
    this.lastHeard = new Map(Array.from({ length: worldSize }, (_, rank) => [rank, head]));
    this.timer = setInterval(() => {
      this.tick++;
      const stall = this.findStall();
      if (stall) onStall(stall);
    }, TICK_MS);
  }

  hear(rank: number, isWaiting: boolean): void {
    if (this.lastHeard.has(rank)) this.lastHeard.set(rank, this.tick);
    if (!isWaiting) this.lastWork = this.tick;
  }

  forget(rank: number): void {
    this.lastHeard.delete(rank);
  }

  close(): void {
    clearInterval(this.timer);
  }

  private findStall(): string | undefined {
    // Signs of life are sent a few times a second at most, so the last one may be a little older than the last work.
    const oldestAllowed = this.tick - ticksIn(this.timeout) - 2;
    for (const [rank, heard] of this.lastHeard) {
      if (heard >= oldestAllowed) continue;
      return `Rank ${rank} is stuck: no sign of life for ${this.timeout} s. If one evaluation can take that long, raise --timeout.`;
    }
    const allAreWaiting = [...this.lastHeard.values()].every((heard) => heard > this.lastWork + ticksIn(this.timeout));
    if (!allAreWaiting || this.lastWork >= oldestAllowed - ticksIn(this.timeout)) return undefined;
    return `The job is stuck: ranks ${[...this.lastHeard.keys()].join(", ")} have done nothing but wait.`;
  }
}

function ticksIn(seconds: number): number {
  return Math.ceil((seconds * 1000) / TICK_MS);
}
