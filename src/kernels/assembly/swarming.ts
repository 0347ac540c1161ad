// The weights of the swarming force. Each depends only on its two points and is the same from either side, so a row
// has the same bits in any shard, and a colony that swarms with itself needs half of them.
import { expBounded } from "./shared/elementary";
import { div, mul, mulAdd, splat, storeBefore, sub } from "./shared/lanes";
import { addScaled } from "./shared/vectors";

function addSquaredGap(a: v128, b: v128, sum: v128): v128 {
  const gap = sub(a, b);
  return mulAdd(gap, gap, sum);
}

function storeTileRow(at: usize, end: usize, left: v128, right: v128): void {
  storeBefore(at, end, left);
  storeBefore(at + 16, end, right);
}

/**
 * out (rows × cols) = squared distances from `points` to the neighbours, whose transpose is laid out by products.pack.
 * With `lowerOnly`, tiles wholly above the diagonal are left as they are.
 */
export function squaredDistances(
  points: usize,
  packed: usize,
  out: usize,
  rows: u32,
  dim: u32,
  cols: u32,
  lowerOnly: bool,
): void {
  const outStep = cols * 8;
  for (let row: u32 = 0; row < rows; row += 4) {
    // A short last tile repeats its last row.
    const last = rows - 1 - row;
    const row1 = min<u32>(1, last);
    const row2 = min<u32>(2, last);
    const row3 = min<u32>(3, last);
    const offset1 = row1 * dim * 8;
    const offset2 = row2 * dim * 8;
    const offset3 = row3 * dim * 8;
    const end = out + (row + 1) * outStep;
    const colLimit = lowerOnly ? min<u32>(cols, row + 4) : cols;
    let panel = packed;
    for (let col: u32 = 0; col < colLimit; col += 4) {
      let left0 = splat(0);
      let left1 = splat(0);
      let left2 = splat(0);
      let left3 = splat(0);
      let right0 = splat(0);
      let right1 = splat(0);
      let right2 = splat(0);
      let right3 = splat(0);
      const panelEnd = panel + dim * 32;
      for (let from = points + row * dim * 8; panel < panelEnd; panel += 32, from += 8) {
        const left = v128.load(panel);
        const right = v128.load(panel, 16);
        let x = v128.load64_splat(from);
        left0 = addSquaredGap(x, left, left0);
        right0 = addSquaredGap(x, right, right0);
        x = v128.load64_splat(from + offset1);
        left1 = addSquaredGap(x, left, left1);
        right1 = addSquaredGap(x, right, right1);
        x = v128.load64_splat(from + offset2);
        left2 = addSquaredGap(x, left, left2);
        right2 = addSquaredGap(x, right, right2);
        x = v128.load64_splat(from + offset3);
        left3 = addSquaredGap(x, left, left3);
        right3 = addSquaredGap(x, right, right3);
      }
      const at = out + row * outStep + col * 8;
      storeTileRow(at, end, left0, right0);
      storeTileRow(at + row1 * outStep, end + row1 * outStep, left1, right1);
      storeTileRow(at + row2 * outStep, end + row2 * outStep, left2, right2);
      storeTileRow(at + row3 * outStep, end + row3 * outStep, left3, right3);
    }
  }
}

function gaussian(squared: v128, width: f64): v128 {
  return expBounded(f64x2.pmax(mul(squared, splat(-width)), splat(-600)));
}

/** Turns each r² into (pull − push)/r, or 0 where r is 0. With `lowerOnly`, the upper triangle mirrors the lower. */
export function weigh(
  matrix: usize,
  rows: u32,
  cols: u32,
  lowerOnly: bool,
  attraction: f64,
  attractionWidth: f64,
  repulsion: f64,
  repulsionWidth: f64,
): void {
  for (let row: u32 = 0; row < rows; row++) {
    const start = matrix + row * cols * 8;
    const end = start + (lowerOnly ? row : cols) * 8;
    for (let at = start; at < end; at += 16) {
      const squared = v128.load(at);
      const pull = mul(splat(attraction), gaussian(squared, attractionWidth));
      const push = mul(splat(repulsion), gaussian(squared, repulsionWidth));
      storeBefore(at, end, v128.and(div(sub(pull, push), f64x2.sqrt(squared)), f64x2.gt(squared, splat(0))));
    }
    if (!lowerOnly) continue;
    for (let at = start, to = matrix + row * 8; at < end; at += 8, to += cols * 8) store<f64>(to, load<f64>(at));
  }
}

/** Turns each row Σ w·y of `forces` into Σ w·(y − x), where x is that row of `points`. */
export function subtractOwnShare(weights: usize, points: usize, forces: usize, rows: u32, dim: u32, cols: u32): void {
  for (let row: u32 = 0; row < rows; row++) {
    let total: f64 = 0;
    for (let col: u32 = 0; col < cols; col++) total += load<f64>(weights + (row * cols + col) * 8);
    addScaled(-total, points + row * dim * 8, forces + row * dim * 8, dim);
  }
}
