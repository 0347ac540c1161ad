// Differential evolution's mutation and binomial crossover. math/differences.ts describes the arguments.
import { add, choose, mul, mulAdd, splat, storeBefore, sub } from "./shared/lanes";
import { BLOCK, fillBlock, uniformPair } from "./shared/threefry";

/** Blocks from this number up redraw stray coordinates; those below decide the crossover. */
const REDRAW_BLOCKS: u32 = 1 << 20;

/** 32 bits, each set with the chance `threshold`/65536: one for each 16-bit half of BLOCK's words, in memory order. */
function crossoverBits(threshold: u32): u32 {
  if (threshold > 0xffff) return <u32>-1;
  const limit = i16x8.splat(<i16>threshold);
  const low = i8x16.narrow_i16x8_s(i16x8.lt_u(v128.load(BLOCK), limit), i16x8.lt_u(v128.load(BLOCK, 16), limit));
  const high = i8x16.narrow_i16x8_s(i16x8.lt_u(v128.load(BLOCK, 32), limit), i16x8.lt_u(v128.load(BLOCK, 48), limit));
  return i8x16.bitmask(low) | (i8x16.bitmask(high) << 16);
}

function isOutside(x: v128, low: v128, high: v128): v128 {
  return v128.or(f64x2.lt(x, low), f64x2.gt(x, high));
}

function halveStrays(row: usize, parent: usize, lower: usize, upper: usize, bytes: u32): void {
  for (let j: usize = 0; j < bytes; j += 16) {
    const x = v128.load(row + j);
    const low = v128.load(lower + j);
    const high = v128.load(upper + j);
    const halfway = mul(add(choose(f64x2.lt(x, low), low, high), v128.load(parent + j)), splat(0.5));
    storeBefore(row + j, row + bytes, choose(isOutside(x, low, high), halfway, x));
  }
}

function redrawStrays(
  key: usize,
  generation: u64,
  member: u32,
  row: usize,
  lower: usize,
  upper: usize,
  bytes: u32,
): void {
  for (let j: usize = 0; j < bytes; j += 16) {
    if ((j & 127) === 0) fillBlock(key, generation, member, REDRAW_BLOCKS + (<u32>j >> 7));
    const x = v128.load(row + j);
    const low = v128.load(lower + j);
    const high = v128.load(upper + j);
    const drawn = mulAdd(uniformPair(BLOCK + ((j & 127) >> 1)), sub(high, low), low);
    storeBefore(row + j, row + bytes, choose(isOutside(x, low, high), drawn, x));
  }
}

export function recombine(
  key: usize,
  generation: f64,
  pool: usize,
  members: usize,
  rates: usize,
  lower: usize,
  upper: usize,
  redraw: bool,
  out: usize,
  shares: usize,
  rows: u32,
  cols: u32,
): void {
  const bytes = cols * 8;
  const laneBits = i64x2(1, 2);
  for (let i: u32 = 0; i < rows; i++) {
    const parent = pool + load<u32>(members + i * 20) * bytes;
    const elite = pool + load<u32>(members + i * 20, 4) * bytes;
    const plus = pool + load<u32>(members + i * 20, 8) * bytes;
    const minus = pool + load<u32>(members + i * 20, 12) * bytes;
    const forced = load<u32>(members + i * 20, 16);
    const factor = v128.load64_splat(rates + i * 16);
    const threshold = <u32>(load<f64>(rates + i * 16, 8) * 65536);
    const row = out + i * bytes;
    let crossed: u32 = 0;
    let strays = splat(0);
    for (let first: u32 = 0; first < cols; first += 32) {
      fillBlock(key, <u64>generation, i, first >> 5);
      const count = min<u32>(32, cols - first);
      const bits = (crossoverBits(threshold) | ((<u32>(forced - first < 32)) << forced)) & (<u32>-1 >> (32 - count));
      crossed += popcnt(bits);
      let pending = i64x2.splat(bits);
      for (let j: usize = first * 8; j < (first + count) * 8; j += 16) {
        const crosses = i64x2.eq(v128.and(pending, laneBits), laneBits);
        pending = i64x2.shr_u(pending, 2);
        const own = v128.load(parent + j);
        const step = add(sub(v128.load(elite + j), own), sub(v128.load(plus + j), v128.load(minus + j)));
        const x = add(own, v128.and(crosses, mul(factor, step)));
        strays = v128.or(strays, v128.and(crosses, isOutside(x, v128.load(lower + j), v128.load(upper + j))));
        storeBefore(row + j, row + bytes, x);
      }
    }
    store<f64>(shares + i * 8, <f64>crossed / <f64>cols);
    if (!v128.any_true(strays)) continue;
    if (redraw) redrawStrays(key, <u64>generation, i, row, lower, upper, bytes);
    else halveStrays(row, parent, lower, upper, bytes);
  }
}
