// Matrices of random numbers. Entry j of a row depends only on the key, the generation, the row's number and j.
import { logPositive, sinPiReduced } from "./shared/elementary";
import { mul, splat, square, storeBefore, sub } from "./shared/lanes";
import { BLOCK, BLOCK_END, fillBlock, uniformPair } from "./shared/threefry";

export function uniform(key: usize, generation: f64, firstRow: u32, out: usize, rows: u32, cols: u32): void {
  for (let row: u32 = 0; row < rows; row++) {
    let at = out + row * cols * 8;
    const end = at + cols * 8;
    for (let block: u32 = 0; at < end; block++) {
      fillBlock(key, <u64>generation, firstRow + row, block);
      for (let words = BLOCK; words < BLOCK_END; words += 8, at += 16) storeBefore(at, end, uniformPair(words));
    }
  }
}

/** Room for a run of numbers, after BLOCK in the kernels' own scratch. */
const RUN: usize = BLOCK_END;
const RUN_BYTES: usize = 512;

/**
 * Box and Muller's transform: words 0 and 1 of each four give two radii, and words 2 and 3 their angles. It goes over a
 * run of numbers in several short passes, since the processor overlaps the iterations of a short loop and not a long one.
 */
export function normal(key: usize, generation: f64, firstRow: u32, out: usize, rows: u32, cols: u32): void {
  for (let row: u32 = 0; row < rows; row++) {
    let at = out + row * cols * 8;
    const end = at + cols * 8;
    for (let block: u32 = 0; at < end; ) {
      const runEnd = RUN + min(RUN_BYTES, end - at);
      for (let to = RUN; to < runEnd; block++) {
        fillBlock(key, <u64>generation, firstRow + row, block);
        for (let words = BLOCK; words < BLOCK_END; words += 8, to += 16) v128.store(to, uniformPair(words));
      }
      for (let pair = RUN; pair < runEnd; pair += 32) v128.store(pair, logPositive(v128.load(pair)));
      // The sine and cosine of the whole angle come from one sine, of its half.
      for (let pair = RUN; pair < runEnd; pair += 32) {
        v128.store(pair, sinPiReduced(sub(v128.load(pair, 16), splat(0.5))), 16);
      }
      for (let pair = RUN; pair < runEnd; pair += 32, at += 32) {
        const radius = f64x2.sqrt(mul(splat(-2), v128.load(pair)));
        const sine = v128.load(pair, 16);
        const cosine = f64x2.sqrt(f64x2.abs(sub(splat(1), square(sine))));
        const twiceSine = mul(splat(2), sine);
        storeBefore(at, end, mul(radius, sub(splat(1), mul(twiceSine, sine))));
        storeBefore(at + 16, end, mul(radius, mul(twiceSine, cosine)));
      }
    }
  }
}
