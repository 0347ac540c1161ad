// Elementary functions on two lanes, good to a few units in the last place unless a comment says less.
// Each polynomial is the Taylor series economised with Chebyshev polynomials over the reduced range, and is evaluated
// by Estrin's scheme, whose short dependency chains suit a processor without fused multiply-add.
import { add, choose, clamp, div, mul, mulAdd, splat, square, sub } from "./lanes";

/** 1.5 · 2⁵². Adding it rounds a number under 2⁵¹ to an integer, which then sits in the low bits. */
const ROUNDER: f64 = 6755399441055744.0;
const INVERSE_PI: f64 = 1 / Math.PI;
// Cody and Waite's splits: the leading parts are short enough that their multiples are exact.
const PI_HIGH: f64 = 3.141592651605606;
const PI_MIDDLE: f64 = 1.9841871548575973e-9;
const PI_LOW: f64 = 4.503483548312435e-18;
const LN2_HIGH: f64 = 0.6931471803691238;
const LN2_LOW: f64 = 1.9082149292705877e-10;

function linear(x: v128, constant: f64, slope: f64): v128 {
  return mulAdd(x, splat(slope), splat(constant));
}

/** sin(πr) for |r| ≤ ½. */
export function sinPiReduced(r: v128): v128 {
  const z = square(r);
  const z2 = square(z);
  const low = mulAdd(z2, linear(z, 2.550164039861884, -0.5992645288256148), linear(z, Math.PI, -5.167712780049786));
  const high = mulAdd(
    z2,
    linear(z, 0.0004659870919775173, -2.1133714397960184e-5),
    linear(z, 0.08214587882077493, -0.007370364352718201),
  );
  return mul(r, mulAdd(square(z2), high, low));
}

/** sin²(πx), for any x. cos(2πx) is 1 − 2 sin²(πx), and this form has no cancellation near the integers. */
export function sinPiSquared(x: v128): v128 {
  return square(sinPiReduced(sub(x, f64x2.nearest(x))));
}

/** Negates the lanes in which the integer `k` is odd. */
function negateIfOdd(value: v128, k: v128): v128 {
  return v128.xor(value, i64x2.shl(add(k, splat(ROUNDER)), 63));
}

export function sinPi(x: v128): v128 {
  const k = f64x2.nearest(x);
  return negateIfOdd(sinPiReduced(sub(x, k)), k);
}

export function cosPi(x: v128): v128 {
  const k = f64x2.nearest(x);
  return negateIfOdd(sinPiReduced(sub(splat(0.5), f64x2.abs(sub(x, k)))), k);
}

/** (x − kπ)/π, held to [−½, ½] so that sines stay bounded for arguments too large to reduce. */
function halfTurnsFrom(x: v128, k: v128): v128 {
  const r = sub(sub(sub(x, mul(k, splat(PI_HIGH))), mul(k, splat(PI_MIDDLE))), mul(k, splat(PI_LOW)));
  return clamp(mul(r, splat(INVERSE_PI)), splat(-0.5), splat(0.5));
}

/** Beyond |x| = 10⁷ the absolute error grows to that of rounding x itself. The same holds for `cos`. */
export function sin(x: v128): v128 {
  const k = f64x2.nearest(mul(x, splat(INVERSE_PI)));
  return negateIfOdd(sinPiReduced(halfTurnsFrom(x, k)), k);
}

export function cos(x: v128): v128 {
  const k = f64x2.nearest(mulAdd(x, splat(INVERSE_PI), splat(0.5)));
  return negateIfOdd(sinPiReduced(halfTurnsFrom(x, sub(k, splat(0.5)))), k);
}

/** 2ᵏ for an integer k from −1022 to 1023. */
function powerOfTwo(k: v128): v128 {
  return i64x2.shl(add(k, splat(ROUNDER + 1023)), 52);
}

/** exp(x − k ln 2), where k is the integer nearest x / ln 2. */
function expReduced(x: v128, k: v128): v128 {
  const r = sub(sub(x, mul(k, splat(LN2_HIGH))), mul(k, splat(LN2_LOW)));
  const r2 = square(r);
  const r4 = square(r2);
  const low = mulAdd(
    r2,
    linear(r, 0.04166666666662413, 0.008333333333326136),
    linear(r, 0.5000000000000001, 0.1666666666666667),
  );
  const middle = mulAdd(
    r2,
    linear(r, 2.4801521299750923e-5, 2.75572554044176e-6),
    linear(r, 0.001388888891721154, 0.00019841269874817515),
  );
  const high = linear(r, 2.7620086491464514e-7, 2.5105215165649368e-8);
  return add(mulAdd(r2, mulAdd(r4, mulAdd(r4, high, middle), low), r), splat(1));
}

/** The quicker `exp` for |x| ≤ 708, where the result is a normal number. */
export function expBounded(x: v128): v128 {
  const k = f64x2.nearest(mul(x, splat(Math.LOG2E)));
  return mul(expReduced(x, k), powerOfTwo(k));
}

export function exp(x: v128): v128 {
  const held = clamp(x, splat(-746), splat(710));
  const k = f64x2.nearest(mul(held, splat(Math.LOG2E)));
  // Scaling in two halves lets the result overflow, or underflow gradually.
  const half = f64x2.nearest(mul(k, splat(0.5)));
  return mul(mul(expReduced(held, k), powerOfTwo(half)), powerOfTwo(sub(k, half)));
}

/** The quicker `log` for finite x ≥ 2⁻¹⁰²². With x = 2ᵏm and s = (m − 1)/(m + 1), it is k ln 2 + 2 artanh s. */
export function logPositive(x: v128): v128 {
  const rootHalf = splat(Math.SQRT1_2);
  const offset = i64x2.add(x, i64x2.sub(splat(1), rootHalf));
  const k = sub(v128.or(i64x2.shr_u(offset, 52), splat(ROUNDER)), splat(ROUNDER + 1023));
  const f = sub(i64x2.add(v128.and(offset, i64x2.splat(((<i64>1) << 52) - 1)), rootHalf), splat(1));
  const s = div(f, add(f, splat(2)));
  const z = square(s);
  const z2 = square(z);
  const low = mulAdd(
    z2,
    linear(z, 0.28571428626199113, 0.22222211101879027),
    linear(z, 0.666666666666667, 0.3999999999989895),
  );
  const high = mulAdd(z2, splat(0.14617220101703512), linear(z, 0.18182891314269, 0.15331654528864494));
  const tail = mul(z, mulAdd(square(z2), high, low));
  return mulAdd(k, splat(Math.LN2), sub(f, mul(s, sub(f, tail))));
}

export function log(x: v128): v128 {
  const isSubnormal = f64x2.lt(x, splat(f64.MIN_NORMAL_VALUE));
  const scaled = choose(isSubnormal, mul(x, splat(<f64>((<i64>1) << 54))), x);
  const finite = sub(logPositive(scaled), v128.and(isSubnormal, splat(54 * Math.LN2)));
  const special = choose(f64x2.eq(x, splat(0)), splat(-Infinity), f64x2.sqrt(x));
  return choose(v128.and(f64x2.gt(x, splat(0)), f64x2.lt(x, splat(Infinity))), finite, special);
}

/** xʸ for x ≥ 0. The relative error is about |y ln x| units in the last place. */
export function pow(x: v128, y: v128): v128 {
  return choose(f64x2.eq(y, splat(0)), splat(1), exp(mul(y, log(x))));
}
