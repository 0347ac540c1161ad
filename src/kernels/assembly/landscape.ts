// The steps round the base functions: shifting, rotating and blending. Points are in pairs, as bases/batch.ts describes.
import { PAIR } from "./bases/batch";
import { exp } from "./shared/elementary";
import { add, choose, div, mul, mulAdd, splat, sub } from "./shared/lanes";

/** The bytes of a band's number of columns and its four row offsets. */
const BAND_HEADER: u32 = 20;
/** The bytes of a factor, a width and an offset. */
const COMPONENT: u32 = 24;

function firstLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 0, 2);
}

function secondLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 1, 3);
}

/**
 * Lays out x − origin in pairs, for `count` row-major points; an odd last one is paired with itself. Stores each
 * point's squared distance from the origin, and starts its sum at 0, or at NaN if the point is not finite.
 */
export function shift(
  points: usize,
  count: u32,
  dim: u32,
  origin: usize,
  out: usize,
  distances: usize,
  sums: usize,
): void {
  const evenBytes = (dim & ~1) * 8;
  for (let pair: u32 = 0; pair * 2 < count; pair++, out += dim * PAIR) {
    const first = points + 2 * pair * dim * 8;
    const second = points + min(2 * pair + 1, count - 1) * dim * 8;
    let evens = splat(0);
    let odds = splat(0);
    let i: usize = 0;
    for (; i < evenBytes; i += 16) {
      const a = sub(v128.load(first + i), v128.load(origin + i));
      const b = sub(v128.load(second + i), v128.load(origin + i));
      const even = firstLanes(a, b);
      const odd = secondLanes(a, b);
      v128.store(out + 2 * i, even);
      v128.store(out + 2 * i, odd, PAIR);
      evens = mulAdd(even, even, evens);
      odds = mulAdd(odd, odd, odds);
    }
    if (dim & 1) {
      const last = sub(firstLanes(v128.load(first + i), v128.load(second + i)), v128.load64_splat(origin + i));
      v128.store(out + 2 * i, last);
      evens = mulAdd(last, last, evens);
    }
    const distance = add(evens, odds);
    v128.store(distances + pair * PAIR, distance);
    v128.store(sums + pair * PAIR, sub(distance, distance));
  }
}

/**
 * out = M · y, four rows and two pairs at a time, each entry summed in the order of the columns.
 * problems/sparse-matrix.ts packs M: for each band of four rows, `layout` has the number of columns and the byte offsets
 * of the rows and the columns, and `entries` has four numbers for each column.
 */
export function rotate(
  layout: usize,
  layoutEnd: usize,
  entries: usize,
  y: usize,
  out: usize,
  pairs: u32,
  dim: u32,
): void {
  const stride = dim * PAIR;
  const evenBytes = (pairs & ~1) * stride;
  if (pairs & 1) rotatePair(layout, layoutEnd, entries, y + evenBytes, out + evenBytes);
  if (pairs === 1) return;
  const yEnd = y + evenBytes;
  while (layout < layoutEnd) {
    const columnCount = load<u32>(layout);
    const columnsEnd = layout + BAND_HEADER + columnCount * 4;
    for (let from = y, to = out; from < yEnd; from += 2 * stride, to += 2 * stride) {
      let left0 = splat(0);
      let left1 = splat(0);
      let left2 = splat(0);
      let left3 = splat(0);
      let right0 = splat(0);
      let right1 = splat(0);
      let right2 = splat(0);
      let right3 = splat(0);
      for (let column = layout + BAND_HEADER, entry = entries; column < columnsEnd; column += 4, entry += 32) {
        const at = from + load<u32>(column);
        const left = v128.load(at);
        const right = v128.load(at + stride);
        let m = v128.load64_splat(entry);
        left0 = mulAdd(m, left, left0);
        right0 = mulAdd(m, right, right0);
        m = v128.load64_splat(entry, 8);
        left1 = mulAdd(m, left, left1);
        right1 = mulAdd(m, right, right1);
        m = v128.load64_splat(entry, 16);
        left2 = mulAdd(m, left, left2);
        right2 = mulAdd(m, right, right2);
        m = v128.load64_splat(entry, 24);
        left3 = mulAdd(m, left, left3);
        right3 = mulAdd(m, right, right3);
      }
      storeRow(to + load<u32>(layout, 4), stride, left0, right0);
      storeRow(to + load<u32>(layout, 8), stride, left1, right1);
      storeRow(to + load<u32>(layout, 12), stride, left2, right2);
      storeRow(to + load<u32>(layout, 16), stride, left3, right3);
    }
    layout = columnsEnd;
    entries += columnCount * 32;
  }
}

function rotatePair(layout: usize, layoutEnd: usize, entries: usize, y: usize, out: usize): void {
  while (layout < layoutEnd) {
    const columnsEnd = layout + BAND_HEADER + load<u32>(layout) * 4;
    let row0 = splat(0);
    let row1 = splat(0);
    let row2 = splat(0);
    let row3 = splat(0);
    for (let column = layout + BAND_HEADER; column < columnsEnd; column += 4, entries += 32) {
      const pair = v128.load(y + load<u32>(column));
      row0 = mulAdd(v128.load64_splat(entries), pair, row0);
      row1 = mulAdd(v128.load64_splat(entries, 8), pair, row1);
      row2 = mulAdd(v128.load64_splat(entries, 16), pair, row2);
      row3 = mulAdd(v128.load64_splat(entries, 24), pair, row3);
    }
    v128.store(out + load<u32>(layout, 4), row0);
    v128.store(out + load<u32>(layout, 8), row1);
    v128.store(out + load<u32>(layout, 12), row2);
    v128.store(out + load<u32>(layout, 16), row3);
    layout = columnsEnd;
  }
}

function storeRow(at: usize, stride: u32, left: v128, right: v128): void {
  v128.store(at, left);
  v128.store(at + stride, right);
}

/**
 * A composition: replaces the first term's sums by the weighted mean of factor · sum + offset over the terms, whose
 * sums and distances lie `termStride` bytes apart. `components` has a factor, a width and an offset for each term.
 * Where all the weights underflow, they count as equal.
 */
export function blend(
  components: usize,
  terms: u32,
  dim: u32,
  distances: usize,
  sums: usize,
  termStride: u32,
  pairs: u32,
): void {
  for (let k: u32 = 0; k < terms; k++) {
    weigh(distances + k * termStride, pairs, dim, load<f64>(components + k * COMPONENT, 8));
  }
  for (let offset: usize = 0; offset < pairs * PAIR; offset += PAIR) {
    let weights = splat(0);
    let weighted = splat(0);
    let unweighted = splat(0);
    for (let k: u32 = 0, at = offset; k < terms; k++, at += termStride) {
      const component = components + k * COMPONENT;
      const value = mulAdd(v128.load64_splat(component), v128.load(sums + at), v128.load64_splat(component, 16));
      const weight = v128.load(distances + at);
      weights = add(weights, weight);
      weighted = mulAdd(weight, value, weighted);
      unweighted = add(unweighted, value);
    }
    const isFar = f64x2.eq(weights, splat(0));
    v128.store(sums + offset, div(choose(isFar, unweighted, weighted), choose(isFar, splat(<f64>terms), weights)));
  }
}

/** Replaces each squared distance d by its weight: exp(−d/(2 · dim · width²))/√d, or 10⁹⁹ at d = 0. */
function weigh(at: usize, pairs: u32, dim: u32, width: f64): void {
  const rate = splat(-0.5 / (<f64>dim * width * width));
  for (const end = at + pairs * PAIR; at < end; at += PAIR) {
    const d = v128.load(at);
    v128.store(at, choose(f64x2.eq(d, splat(0)), splat(1e99), div(exp(mul(d, rate)), f64x2.sqrt(d))));
  }
}
