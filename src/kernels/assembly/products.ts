// Matrix products. Every entry is summed in the order of the inner index, wherever its tile falls, so a row of the
// result does not depend on which other rows are computed with it.
import { mulAdd, splat, storeBefore } from "./shared/lanes";

export { addScaled, combine, copy, dot, scale } from "./shared/vectors";

/** Lays out B (inner × cols, strides in numbers) as panels of four columns, padded with zeros, for `multiplyPacked`. */
export function pack(b: usize, innerStride: u32, colStride: u32, inner: u32, cols: u32, packed: usize): void {
  let to = packed;
  for (let col: u32 = 0; col < cols; col += 4) {
    const isWhole = colStride === 1 && col + 4 <= cols;
    for (let k: u32 = 0; k < inner; k++, to += 32) {
      const from = b + (k * innerStride + col * colStride) * 8;
      if (isWhole) {
        v128.store(to, v128.load(from));
        v128.store(to, v128.load(from, 16), 16);
      } else {
        for (let j: u32 = 0; j < 4; j++)
          store<f64>(to + j * 8, col + j < cols ? load<f64>(from + j * colStride * 8) : 0);
      }
    }
  }
}

function storeTileRow(at: usize, end: usize, left: v128, right: v128): void {
  storeBefore(at, end, left);
  storeBefore(at + 16, end, right);
}

/**
 * out = A · B in 4 × 4 register tiles, for A (rows × inner) with the given strides and a packed B.
 * With `lowerOnly`, tiles wholly above the diagonal are left as they are.
 */
export function multiplyPacked(
  a: usize,
  rowStride: u32,
  innerStride: u32,
  packed: usize,
  out: usize,
  rows: u32,
  inner: u32,
  cols: u32,
  lowerOnly: bool,
): void {
  const step = innerStride * 8;
  const outStep = cols * 8;
  for (let row: u32 = 0; row < rows; row += 4) {
    // A short last tile repeats its last row.
    const last = rows - 1 - row;
    const row1 = min<u32>(1, last);
    const row2 = min<u32>(2, last);
    const row3 = min<u32>(3, last);
    const offset1 = row1 * rowStride * 8;
    const offset2 = row2 * rowStride * 8;
    const offset3 = row3 * rowStride * 8;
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
      const panelEnd = panel + inner * 32;
      for (let from = a + row * rowStride * 8; panel < panelEnd; panel += 32, from += step) {
        const left = v128.load(panel);
        const right = v128.load(panel, 16);
        let x = v128.load64_splat(from);
        left0 = mulAdd(x, left, left0);
        right0 = mulAdd(x, right, right0);
        x = v128.load64_splat(from + offset1);
        left1 = mulAdd(x, left, left1);
        right1 = mulAdd(x, right, right1);
        x = v128.load64_splat(from + offset2);
        left2 = mulAdd(x, left, left2);
        right2 = mulAdd(x, right, right2);
        x = v128.load64_splat(from + offset3);
        left3 = mulAdd(x, left, left3);
        right3 = mulAdd(x, right, right3);
      }
      const at = out + row * outStep + col * 8;
      storeTileRow(at, end, left0, right0);
      storeTileRow(at + row1 * outStep, end + row1 * outStep, left1, right1);
      storeTileRow(at + row2 * outStep, end + row2 * outStep, left2, right2);
      storeTileRow(at + row3 * outStep, end + row3 * outStep, left3, right3);
    }
  }
}
