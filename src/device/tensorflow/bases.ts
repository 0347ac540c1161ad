// The base functions in float32. Each is rearranged so that nothing cancels near its minimum, and a small value keeps
// its digits: 1 − cos 2πv becomes 2 sin² πv, and offsets of ±1 are multiplied out.
import tf = require("@tensorflow/tfjs-core");

import { cos, exp, pow, sin, sinPi } from "../../math/elementary.js";
import type { Part } from "../../problems/landscape.js";
import type { Operations, RowMap } from "./operations.js";

/** The device reduces each point to a few sums, and the host makes the value of them in float64. */
export interface DeviceBase {
  /** A column for each sum, with a row for each row of `v`. */
  reduce(v: tf.Tensor): tf.Tensor[];
  finish(sums: readonly number[]): number;
  /** How many times as large as `v` its largest tensor is, if more than once. */
  readonly expansion?: number;
}

type BaseBuilder = (ops: Operations, part: Part) => DeviceBase;

const WEIERSTRASS_HARMONICS = 21;
const KATSUURA_HARMONICS = 32;
const SCHWEFEL_MINIMISER = 420.9687462275036;
const SCHWEFEL_PEAK = 418.9828872724338;
/** Keeps logarithms finite at 0. */
const TINY = 1e-37;

/** Σ weight(i) · term(v)_i. */
function sumOf(ops: Operations, term: RowMap, weight?: (i: number) => number): DeviceBase {
  const sum = ops.sum(weight);
  return { reduce: (v) => [sum(term(v))], finish: ([total]) => total };
}

function allButLast({ size }: Operations): (i: number) => number {
  return (i) => (i < size ? 1 : 0);
}

/** 100((v_i + 1)² − (v_{i+1} + 1))² + v_i². */
function rosenbrockTerms(ops: Operations): RowMap {
  const next = ops.next();
  return (v) => {
    const valley = tf.sub(ops.polynomial(v, [0, 2, 1]), next(v));
    return tf.add(ops.times(tf.square(valley), 100), tf.square(v));
  };
}

/** v_i² + v_{i+1}². */
function pairedSquares(ops: Operations): RowMap {
  const next = ops.next();
  return (v) => {
    const squares = tf.square(v);
    return tf.add(squares, next(squares));
  };
}

/** As the logarithm of the largest power and a sum relative to it, since the powers overflow float32 inside the box. */
const powers: BaseBuilder = (ops) => {
  const [timesIndex, sum] = [ops.scale((i) => i), ops.sum()];
  return {
    reduce(v) {
      const logarithms = timesIndex(tf.log(ops.atLeast(tf.abs(v), TINY)));
      const largest = tf.max(logarithms, 1, true);
      return [largest, sum(tf.exp(tf.sub(logarithms, largest)))];
    },
    finish: ([largest, relative]) => exp(largest) * relative,
  };
};

const zakharov: BaseBuilder = (ops) => {
  const [sum, ramp] = [ops.sum(), ops.sum((i) => i / 2)];
  return { reduce: (v) => [sum(tf.square(v)), ramp(v)], finish: ([squares, t]) => squares + t * t * (1 + t * t) };
};

const grieRosen: BaseBuilder = (ops) => {
  const rosenbrock = rosenbrockTerms(ops);
  return sumOf(ops, (v) => {
    const t = rosenbrock(v);
    return tf.add(ops.times(tf.square(t), 1 / 4000), ops.times(ops.sinPiSquared(ops.times(t, 0.5 / Math.PI)), 2));
  });
};

/** A function of the sums of v² and sin² πv. */
function ofSquaresAndRipples(ops: Operations, finish: DeviceBase["finish"]): DeviceBase {
  const sum = ops.sum();
  return { reduce: (v) => [sum(tf.square(v)), sum(ops.sinPiSquared(v))], finish };
}

const ackley: BaseBuilder = (ops) =>
  ofSquaresAndRipples(
    ops,
    ([squares, ripples]) =>
      20 * (1 - exp(-0.2 * Math.sqrt(squares / ops.size))) + Math.E * (1 - exp((-2 * ripples) / ops.size)),
  );

/** A product of cosines near 1 comes from the sum of their logarithms, which keeps its distance from 1. */
const griewank: BaseBuilder = (ops) => {
  const [toTurns, sum] = [ops.scale((i) => 0.5 / (Math.PI * Math.sqrt(i))), ops.sum()];
  return {
    reduce(v) {
      const cosinesLessOne = ops.times(ops.sinPiSquared(toTurns(v)), -2);
      const logarithms = ops.log1p(ops.atLeast(cosinesLessOne, -0.5));
      return [sum(tf.square(v)), tf.prod(ops.plus(cosinesLessOne, 1), 1, true), sum(logarithms)];
    },
    // A cosine that was raised to 1/2 takes the logarithm below −0.69.
    finish: ([squares, product, logarithm]) => squares / 4000 + (1 - (logarithm > -0.5 ? exp(logarithm) : product)),
  };
};

/** As 3ᵏ is odd, cos(2π3ᵏ(v + ½)) − cos(π3ᵏ) = 2 sin²(π3ᵏv). */
const weierstrass: BaseBuilder = (ops) => {
  const waves = ops.harmonics(
    WEIERSTRASS_HARMONICS,
    (k) => pow(3, k),
    (k) => pow(2, 1 - k),
    (x) => ops.sinPiSquared(x),
  );
  return { ...sumOf(ops, waves), expansion: WEIERSTRASS_HARMONICS };
};

const katsuura: BaseBuilder = (ops) => {
  const [n, timesIndex, sum] = [ops.size, ops.scale((i) => i), ops.sum()];
  const sawteeth = ops.harmonics(
    KATSUURA_HARMONICS,
    (k) => pow(2, k + 1),
    (k) => pow(2, -k - 1),
    (x) => tf.abs(ops.remainder(x)),
  );
  const exponent = 10 / pow(n, 1.2);
  return {
    reduce: (v) => [sum(ops.log1p(timesIndex(sawteeth(v))))],
    finish: ([logarithm]) => (10 / (n * n)) * (exp(exponent * logarithm) - 1),
    expansion: KATSUURA_HARMONICS,
  };
};

/** HappyCat and HGBat. With q = Σv² and s = Σv, their r is q − 2s + n, their t is s − n, and the bowl is q/2n. */
function cuspedBowl(ops: Operations, cusp: (q: number, s: number) => number): DeviceBase {
  const sum = ops.sum();
  return { reduce: (v) => [sum(tf.square(v)), sum(v)], finish: ([q, s]) => cusp(q, s) + q / (2 * ops.size) };
}

/** Over the common denominator (1 + 0.001q)², the two halves cancel on paper. */
const schafferF6: BaseBuilder = (ops) => {
  const pairs = pairedSquares(ops);
  return sumOf(ops, (v) => {
    const q = pairs(v);
    const growth = ops.polynomial(q, [0, 2e-3, 1e-6]);
    const ripple = ops.sinPiSquared(ops.times(tf.sqrt(q), 1 / Math.PI));
    return tf.div(tf.add(ripple, ops.times(growth, 0.5)), ops.plus(growth, 1));
  });
};

const schafferF7: BaseBuilder = (ops) => {
  const pairs = pairedSquares(ops);
  const mean = ops.sum((i) => (i < ops.size ? 1 / (ops.size - 1) : 0));
  return {
    reduce(v) {
      const q = pairs(v);
      const fifthRoot = tf.exp(ops.times(tf.log(ops.atLeast(q, TINY)), 0.1));
      const ripple = ops.sinPiSquared(ops.times(fifthRoot, 50 / Math.PI));
      return [mean(tf.mul(tf.sqrt(tf.sqrt(q)), ops.plus(ripple, 1)))];
    },
    finish: ([root]) => root * root,
  };
};

/** In terms of u = w − 1 = (v − minimiser)/4. */
function levy(ops: Operations, minimiser: number): DeviceBase {
  const [first, middle, last] = [
    ops.sum((i) => +(i === 1)),
    ops.sum(allButLast(ops)),
    ops.sum((i) => +(i === ops.size)),
  ];
  return {
    reduce(v) {
      const u = ops.times(ops.plus(v, -minimiser), 1 / 4);
      const ripples = ops.polynomial(ops.sinPiSquared(ops.plus(u, 1 / Math.PI)), [1, 10]);
      return [first(u), middle(tf.mul(tf.square(u), ripples)), last(u)];
    },
    finish([head, body, tail]) {
      const [headRipple, tailRipple] = [sinPi(head), sinPi(2 * tail)];
      return headRipple * headRipple + body + tail * tail * (1 + tailRipple * tailRipple);
    },
  };
}

/** The Taylor series in δ of Schwefel's peak minus (s + δ)² sin(s + δ), where s² is its minimiser. */
function schwefelSeries(degree: number): number[] {
  const s = Math.sqrt(SCHWEFEL_MINIMISER);
  const sine = [sin(s), cos(s)];
  for (let k = 2; k <= degree; k++) sine.push(-sine[k - 2] / (k * (k - 1)));
  const product = sine.map((term, k) => SCHWEFEL_MINIMISER * term + 2 * s * (sine[k - 1] ?? 0) + (sine[k - 2] ?? 0));
  return product.map((term, k) => (k === 0 ? SCHWEFEL_PEAK : 0) - term);
}

/** Float32 numbers near the peak are 3e-5 apart, so a coordinate within 10 of its minimiser takes a series. */
const schwefel: BaseBuilder = (ops) => {
  const [series, sum] = [schwefelSeries(6), ops.sum()];
  return {
    reduce(v) {
      const u = ops.plus(v, SCHWEFEL_MINIMISER);
      const distance = tf.abs(u);
      const laps = tf.floor(ops.times(distance, 1 / 500));
      const folded = tf.abs(tf.sub(distance, ops.times(tf.add(laps, ops.atMost(laps, 1)), 500)));
      const root = tf.sqrt(folded);
      // sin x = 1 − 2 sin²(x/2 − π/4)
      const sine = ops.polynomial(ops.sinPiSquared(ops.polynomial(root, [-0.25, 0.5 / Math.PI])), [1, -2]);
      const far = tf.sub(ops.constants.scalar(SCHWEFEL_PEAK), tf.mul(tf.mul(tf.sign(u), folded), sine));
      const near = ops.polynomial(tf.div(v, ops.plus(root, Math.sqrt(SCHWEFEL_MINIMISER))), series);
      return [sum(ops.within(v, 10, near, far)), sum(tf.square(tf.relu(ops.plus(distance, -500))))];
    },
    finish: ([gaps, excess]) => gaps + excess / (1e4 * ops.size),
  };
};

const lunacek: BaseBuilder = (ops, { signs, innerMatrix }) => {
  const n = ops.size;
  const depth = 1 - 1 / (2 * Math.sqrt(n + 20) - 8.2);
  const separation = 2.5 + Math.sqrt(5.25 / depth);
  const [reflect, sum] = [ops.scale((i) => 2 * (signs?.[i - 1] ?? 1)), ops.sum()];
  const rotation = innerMatrix && ops.constants.matrix(n, n, (row, col) => innerMatrix[col * n + row]);
  return {
    reduce(v) {
      const t = reflect(v);
      const ripples = ops.sinPiSquared(rotation ? tf.matMul(t, rotation) : t);
      return [sum(tf.square(t)), sum(tf.square(ops.plus(t, separation))), sum(ripples)];
    },
    finish: ([inner, outer, ripples]) => Math.min(inner, n + depth * outer) + 20 * ripples,
  };
};

/** One for each base function of the kernels, by the same name. */
export const DEVICE_BASES: Readonly<Record<string, BaseBuilder>> = {
  sphere: (ops) => sumOf(ops, tf.square),
  elliptic: (ops) => sumOf(ops, tf.square, (i) => pow(1e6, (i - 1) / Math.max(ops.size - 1, 1))),
  cigar: (ops) => sumOf(ops, tf.square, (i) => (i === 1 ? 1 : 1e6)),
  discus: (ops) => sumOf(ops, tf.square, (i) => (i === 1 ? 1e6 : 1)),
  powers,
  zakharov,
  rosenbrock: (ops) => sumOf(ops, rosenbrockTerms(ops), allButLast(ops)),
  grieRosen,
  rastrigin: (ops) => ofSquaresAndRipples(ops, ([squares, ripples]) => squares + 20 * ripples),
  ackley,
  griewank,
  weierstrass,
  katsuura,
  happyCat: (ops) => cuspedBowl(ops, (q, s) => Math.sqrt(Math.sqrt(Math.abs(q - 2 * s)))),
  hgBat: (ops) => cuspedBowl(ops, (q, s) => Math.sqrt(Math.abs((q - s) * (q - 3 * s + 2 * ops.size)))),
  schafferF6,
  schafferF7,
  levy17: (ops) => levy(ops, 1),
  levy22: (ops) => levy(ops, 0),
  schwefel,
  lunacek,
};
