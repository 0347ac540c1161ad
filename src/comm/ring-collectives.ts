/**
 * Collectives for any number p of ranks on a ring, where each talks to those 1, 2, 4, ... places away.
 *
 * The all-gather is Bruck's: in the round with distance d a rank holds the d blocks from its own onwards, and gets the
 * next d from the rank d places on. Run backwards with additions, it is a reduce-scatter. So a small buffer costs a
 * rank ⌈log₂ p⌉ messages, and a large one twice as many, holding at most twice the buffer whatever p is.
 */
import type { Collectives } from "./collectives.js";
import type { Exchange, Transfer } from "./exchange.js";
import type { Call } from "./frames.js";
import { doublings } from "./transport.js";

/** Sending this many numbers costs about as much as one more message. */
const SMALL_NUMBERS = 8192;

const NOTHING = new Float64Array(0);

/** Where each rank's block begins, and then where the last one ends. */
type Offsets = readonly number[];

export class RingCollectives implements Collectives {
  readonly rank: number;
  readonly worldSize: number;
  private readonly distances: readonly number[];
  private isBusy = false;

  constructor(private readonly exchange: Exchange) {
    this.rank = exchange.rank;
    this.worldSize = exchange.worldSize;
    this.distances = doublings(this.worldSize);
  }

  allReduce(values: Float64Array): Promise<void> {
    return this.run("allReduce", values, 0, async () => {
      if (this.worldSize === 2) {
        const whole = { peer: 1 - this.rank, start: 0, count: values.length };
        await this.exchange.swap(values, whole, whole, "add");
      } else if ((this.worldSize - 1) * values.length <= SMALL_NUMBERS * this.distances.length) {
        await this.gatherAndSum(values);
      } else {
        const offsets = this.evenOffsets(values.length);
        await this.reduceScatter(values, offsets);
        await this.gather(values, offsets);
      }
    });
  }

  allGather(values: Float64Array, counts: readonly number[]): Promise<void> {
    return this.run("allGather", values, hashOf(counts), () => {
      const offsets = [0];
      for (const count of counts) offsets.push(offsets[offsets.length - 1] + count);
      if (counts.length !== this.worldSize || !counts.every(isCount) || offsets[this.worldSize] !== values.length) {
        throw this.misuse(`allGather needs ${this.worldSize} counts that add up to ${values.length}, not [${counts}]`);
      }
      // Doubling sends a rank's own block in every round, which matters if that block is much of a large buffer.
      const isLopsided = Math.max(...counts) > Math.max(SMALL_NUMBERS, (2 * values.length) / this.worldSize);
      return isLopsided ? this.passRound(values, offsets) : this.gather(values, offsets);
    });
  }

  broadcast(values: Float64Array, root: number): Promise<void> {
    return this.run("broadcast", values, root >>> 0, async () => {
      if (!isCount(root) || root >= this.worldSize) {
        throw this.misuse(`broadcast needs a root from 0 to ${this.worldSize - 1}, not ${root}`);
      }
      if (this.worldSize === 2 || values.length <= SMALL_NUMBERS) {
        await this.gather(
          values,
          this.offsets((rank) => (rank > root ? values.length : 0)),
        );
      } else {
        const offsets = this.evenOffsets(values.length);
        await this.scatter(values, offsets, root);
        await this.gather(values, offsets);
      }
    });
  }

  barrier(): Promise<void> {
    return this.run("barrier", NOTHING, 0, () => this.gather(NOTHING, this.evenOffsets(0)));
  }

  async close(): Promise<void> {
    this.exchange.close();
  }

  private async run(
    operation: Call["operation"],
    values: Float64Array,
    argument: number,
    rounds: () => Promise<void>,
  ): Promise<void> {
    if (this.isBusy) throw this.misuse(`${operation} was called during another collective; await each one`);
    if (!(values instanceof Float64Array)) throw this.misuse(`${operation} needs a Float64Array`);
    this.exchange.begin(operation, values.length, argument);
    this.isBusy = true;
    try {
      await rounds();
    } finally {
      this.isBusy = false;
    }
  }

  private misuse(problem: string): Error {
    return this.exchange.fail(`On rank ${this.rank}, ${problem}.`);
  }

  private async gather(values: Float64Array, offsets: Offsets): Promise<void> {
    for (const distance of this.distances) {
      const blocks = Math.min(distance, this.worldSize - distance);
      const sent = this.transfer(offsets, -distance, 0, blocks);
      await this.exchange.swap(values, sent, this.transfer(offsets, distance, distance, blocks), "copy");
    }
  }

  /** Leaves each rank with the sum of its own block. */
  private async reduceScatter(values: Float64Array, offsets: Offsets): Promise<void> {
    for (const distance of this.distances.toReversed()) {
      const blocks = Math.min(distance, this.worldSize - distance);
      const sent = this.transfer(offsets, distance, distance, blocks);
      await this.exchange.swap(values, sent, this.transfer(offsets, -distance, 0, blocks), "add");
    }
  }

  /** Hands each rank its block of the root's values, down a binomial tree. */
  private async scatter(values: Float64Array, offsets: Offsets, root: number): Promise<void> {
    const place = this.wrap(this.rank - root);
    for (const distance of this.distances.toReversed()) {
      const blocksAt = (at: number): number =>
        at % (2 * distance) === distance ? Math.max(0, Math.min(distance, this.worldSize - at)) : 0;
      const sent = this.transfer(offsets, distance, distance, blocksAt(place + distance));
      await this.exchange.swap(values, sent, this.transfer(offsets, -distance, 0, blocksAt(place)), "copy");
    }
  }

  /** An all-gather in p − 1 rounds, in which no rank sends a block twice. */
  private async passRound(values: Float64Array, offsets: Offsets): Promise<void> {
    for (let block = 0; block < this.worldSize - 1; block++) {
      const sent = this.transfer(offsets, -1, block, 1);
      await this.exchange.swap(values, sent, this.transfer(offsets, 1, block + 1, 1), "copy");
    }
  }

  /** Every rank gets every term and adds them in the order of the ranks. */
  private async gatherAndSum(values: Float64Array): Promise<void> {
    if (this.worldSize === 1) return;
    const { length } = values;
    const terms = new Float64Array(this.worldSize * length);
    terms.set(values, this.rank * length);
    await this.gather(terms, this.evenOffsets(terms.length));
    values.set(terms.subarray(0, length));
    for (let start = length; start < terms.length; start += length) {
      for (let i = 0; i < length; i++) values[i] += terms[start + i];
    }
  }

  /** `blocks` blocks from the one `first` places after this rank's own, to or from the rank `distance` places on. */
  private transfer(offsets: Offsets, distance: number, first: number, blocks: number): Transfer {
    const from = this.wrap(this.rank + first);
    const to = from + blocks;
    const end = to > this.worldSize ? offsets[this.worldSize] + offsets[to - this.worldSize] : offsets[to];
    return { peer: this.wrap(this.rank + distance), start: offsets[from], count: end - offsets[from] };
  }

  private evenOffsets(length: number): Offsets {
    return this.offsets((rank) => Math.floor((rank * length) / this.worldSize));
  }

  private offsets(startOf: (rank: number) => number): Offsets {
    const offsets = [];
    for (let rank = 0; rank <= this.worldSize; rank++) offsets.push(startOf(rank));
    return offsets;
  }

  private wrap(rank: number): number {
    return (rank + this.worldSize) % this.worldSize;
  }
}

function isCount(value: number): boolean {
  return Number.isInteger(value) && value >= 0;
}

/** FNV-1a, a count at a time. */
function hashOf(counts: readonly number[]): number {
  let hash = 0x811c9dc5;
  for (const count of counts) hash = Math.imul(hash ^ count, 0x01000193);
  return hash >>> 0;
}
