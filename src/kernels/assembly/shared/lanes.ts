// Short names for arithmetic on two float64 lanes. None is fused or reordered, so every CPU gives the same bits.

export function splat(x: f64): v128 {
  return f64x2.splat(x);
}

export function add(a: v128, b: v128): v128 {
  return f64x2.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return f64x2.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return f64x2.mul(a, b);
}

export function div(a: v128, b: v128): v128 {
  return f64x2.div(a, b);
}

export function square(a: v128): v128 {
  return f64x2.mul(a, a);
}

/** a · b + c, rounded twice. */
export function mulAdd(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(f64x2.mul(a, b), c);
}

/** `yes` in the lanes where `mask` is set, `no` elsewhere. */
export function choose(mask: v128, yes: v128, no: v128): v128 {
  return v128.bitselect(yes, no, mask);
}

/** A NaN stays NaN. */
export function clamp(x: v128, low: v128, high: v128): v128 {
  return f64x2.pmin(f64x2.pmax(x, low), high);
}

export function firstLane(a: v128): f64 {
  return f64x2.extract_lane(a, 0);
}

export function laneSum(a: v128): f64 {
  return f64x2.extract_lane(a, 0) + f64x2.extract_lane(a, 1);
}

/** Stores the lanes that fall before the address `end`. */
export function storeBefore(at: usize, end: usize, a: v128): void {
  if (at + 16 <= end) v128.store(at, a);
  else if (at < end) v128.store64_lane(at, a, 0);
}
