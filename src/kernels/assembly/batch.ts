// What the trial loop does to every batch of points.
import { clamp, splat } from "./shared/lanes";

/** Moves each coordinate between its bounds. Returns whether any is NaN, which stays as it is. */
export function confine(points: usize, rows: u32, cols: u32, lower: usize, upper: usize): bool {
  const pairs = (cols & ~1) * 8;
  let isNan = splat(0);
  for (let row: u32 = 0, at = points; row < rows; row++, at += cols * 8) {
    for (let i: usize = 0; i < pairs; i += 16) {
      const x = v128.load(at + i);
      isNan = v128.or(isNan, f64x2.ne(x, x));
      v128.store(at + i, clamp(x, v128.load(lower + i), v128.load(upper + i)));
    }
    if (cols & 1) {
      const x = v128.load64_splat(at + pairs);
      isNan = v128.or(isNan, f64x2.ne(x, x));
      v128.store64_lane(at + pairs, clamp(x, v128.load64_splat(lower + pairs), v128.load64_splat(upper + pairs)), 0);
    }
  }
  return v128.any_true(isNan);
}

/** A 52-bit digest of `count` numbers. It catches accidents, not forgeries. */
export function checksum(numbers: usize, count: u32): f64 {
  let digest: u64 = count;
  for (let i: u32 = 0; i < count; i++) digest = rotl<u64>(digest, 13) + load<u64>(numbers + i * 8);
  return <f64>((digest ^ (digest >> 12)) & (((<u64>1) << 52) - 1));
}
