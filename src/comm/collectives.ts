/**
 * Operations that every rank of a group calls in the same order. One may be under way at a time.
 * Each rejects, within a bounded time, if a peer is gone or has called another operation or length.
 * No buffer is kept or read once the promise settles, so callers may reuse it, and it may be in WebAssembly memory.
 */
export interface Collectives {
  readonly rank: number;
  readonly worldSize: number;
  /**
   * Replaces `values` by the sum over ranks; every rank gets the same bits. The order of the additions may depend on
   * the world size, so a caller that needs the same bits at any size sends terms whose sum is exact.
   */
  allReduce(values: Float64Array): Promise<void>;
  /** `values` is the ranks' parts end to end, `counts[r]` numbers for rank r. Each fills its own and gets the rest. */
  allGather(values: Float64Array, counts: readonly number[]): Promise<void>;
  /** An all-gather of parts whose lengths are not known beforehand. Entry r is rank r's, and this rank's is `part`. */
  gatherParts(part: Float64Array): Promise<Float64Array[]>;
  /** Overwrites `values` with those of `root`. */
  broadcast(values: Float64Array, root: number): Promise<void>;
  barrier(): Promise<void>;
  close(): Promise<void>;
}
