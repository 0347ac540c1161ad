// Threefry-4×32 with 13 rounds (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", 2011),
// on four counters at once. Twelve rounds are the fewest that pass BigCrush.
import { add, mul, splat } from "./lanes";

/** Where `fillBlock` leaves its 16 words: in the first bytes of memory, which the allocator never hands out. */
export const BLOCK: usize = 64;
export const BLOCK_END: usize = BLOCK + 64;

function mix(sum: v128, x: v128, bits: i32): v128 {
  return v128.xor(v128.or(i32x4.shl(x, bits), i32x4.shr_u(x, 32 - bits)), sum);
}

function keyWord(key: usize, index: u32): v128 {
  return v128.load32_splat(key + 4 * (index % 5));
}

/**
 * Encrypts the counters (4 · block + lane, row, generation low, generation high) for lanes 0 to 3, and stores word w of
 * lane l as word 4w + l of BLOCK. `key` is the address of four key words followed by their parity word.
 */
export function fillBlock(key: usize, generation: u64, row: u32, block: u32): void {
  let a = i32x4.add(i32x4.add(i32x4.splat(block << 2), i32x4(0, 1, 2, 3)), keyWord(key, 0));
  let b = i32x4.add(i32x4.splat(row), keyWord(key, 1));
  let c = i32x4.add(i32x4.splat(<u32>generation), keyWord(key, 2));
  let d = i32x4.add(i32x4.splat(<u32>(generation >> 32)), keyWord(key, 3));

  // The rounds are written out because a shift by a variable is slower than one by a constant.
  a = i32x4.add(a, b);
  b = mix(a, b, 10);
  c = i32x4.add(c, d);
  d = mix(c, d, 26);
  a = i32x4.add(a, d);
  d = mix(a, d, 11);
  c = i32x4.add(c, b);
  b = mix(c, b, 21);
  a = i32x4.add(a, b);
  b = mix(a, b, 13);
  c = i32x4.add(c, d);
  d = mix(c, d, 27);
  a = i32x4.add(a, d);
  d = mix(a, d, 23);
  c = i32x4.add(c, b);
  b = mix(c, b, 5);

  a = i32x4.add(a, keyWord(key, 1));
  b = i32x4.add(b, keyWord(key, 2));
  c = i32x4.add(c, keyWord(key, 3));
  d = i32x4.add(d, i32x4.add(keyWord(key, 4), i32x4.splat(1)));

  a = i32x4.add(a, b);
  b = mix(a, b, 6);
  c = i32x4.add(c, d);
  d = mix(c, d, 20);
  a = i32x4.add(a, d);
  d = mix(a, d, 17);
  c = i32x4.add(c, b);
  b = mix(c, b, 11);
  a = i32x4.add(a, b);
  b = mix(a, b, 25);
  c = i32x4.add(c, d);
  d = mix(c, d, 10);
  a = i32x4.add(a, d);
  d = mix(a, d, 18);
  c = i32x4.add(c, b);
  b = mix(c, b, 20);

  a = i32x4.add(a, keyWord(key, 2));
  b = i32x4.add(b, keyWord(key, 3));
  c = i32x4.add(c, keyWord(key, 4));
  d = i32x4.add(d, i32x4.add(keyWord(key, 5), i32x4.splat(2)));

  a = i32x4.add(a, b);
  b = mix(a, b, 10);
  c = i32x4.add(c, d);
  d = mix(c, d, 26);
  a = i32x4.add(a, d);
  d = mix(a, d, 11);
  c = i32x4.add(c, b);
  b = mix(c, b, 21);
  a = i32x4.add(a, b);
  b = mix(a, b, 13);
  c = i32x4.add(c, d);
  d = mix(c, d, 27);
  a = i32x4.add(a, d);
  d = mix(a, d, 23);
  c = i32x4.add(c, b);
  b = mix(c, b, 5);

  a = i32x4.add(a, keyWord(key, 3));
  b = i32x4.add(b, keyWord(key, 4));
  c = i32x4.add(c, keyWord(key, 5));
  d = i32x4.add(d, i32x4.add(keyWord(key, 6), i32x4.splat(3)));

  a = i32x4.add(a, b);
  b = mix(a, b, 6);
  c = i32x4.add(c, d);
  d = mix(c, d, 20);

  v128.store(BLOCK, a);
  v128.store(BLOCK, b, 16);
  v128.store(BLOCK, c, 32);
  v128.store(BLOCK, d, 48);
}

/** The two words at `at` as uniform numbers (word + ½)/2³², strictly between 0 and 1. */
export function uniformPair(at: usize): v128 {
  const words = f64x2.convert_low_i32x4_u(v128.load64_zero(at));
  return mul(add(words, splat(0.5)), splat(1.0 / 4294967296.0));
}
