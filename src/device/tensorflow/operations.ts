import tf = require("@tensorflow/tfjs-core");

import type { Constants } from "./constants.js";

/** A function of each point's coordinates, which are a row of `v`. */
export type RowMap = (v: tf.Tensor) => tf.Tensor;

/** sin(πr)/r as a polynomial in r², interpolated at Chebyshev's nodes for |r| ≤ 1/2. The relative error is 7e-9. */
const SINE_SERIES = [3.14159264, -5.16771008, 2.55007739, -0.598290411, 0.0776559124];
const LOG1P_SERIES = [0, 1, -1 / 2, 1 / 3, -1 / 4, 1 / 5];
const LOG1P_SERIES_RADIUS = 0.06;

/**
 * What the base functions are made of, for points of `size` coordinates. Methods that return a RowMap put constants on
 * the device, so call them once, as the problem is loaded.
 */
export class Operations {
  readonly size: number;
  readonly constants: Constants;

  constructor(size: number, constants: Constants) {
    this.size = size;
    this.constants = constants;
  }

  times(x: tf.Tensor, factor: number): tf.Tensor {
    return factor === 1 ? x : tf.mul(x, this.constants.scalar(factor));
  }

  plus(x: tf.Tensor, addend: number): tf.Tensor {
    return addend === 0 ? x : tf.add(x, this.constants.scalar(addend));
  }

  atLeast(x: tf.Tensor, limit: number): tf.Tensor {
    return tf.maximum(x, this.constants.scalar(limit));
  }

  atMost(x: tf.Tensor, limit: number): tf.Tensor {
    return tf.minimum(x, this.constants.scalar(limit));
  }

  /** `near` where |x| < radius, and `far` elsewhere. */
  within(x: tf.Tensor, radius: number, near: tf.Tensor, far: tf.Tensor): tf.Tensor {
    return tf.where(tf.less(tf.abs(x), this.constants.scalar(radius)), near, far);
  }

  /** Σ coefficients[k] · xᵏ, of degree 1 or more. */
  polynomial(x: tf.Tensor, coefficients: readonly number[]): tf.Tensor {
    const degree = coefficients.length - 1;
    let value = this.plus(this.times(x, coefficients[degree]), coefficients[degree - 1]);
    for (let k = degree - 2; k >= 0; k--) value = this.plus(tf.mul(value, x), coefficients[k]);
    return value;
  }

  /** x minus the nearest integer, which is exact. */
  remainder(x: tf.Tensor): tf.Tensor {
    return tf.sub(x, tf.round(x));
  }

  /**
   * sin²(πx), which is (1 − cos 2πx)/2 without the cancellation. A shader's own sine may be off by 2⁻¹¹ anywhere, and
   * by any amount outside [−π, π].
   */
  sinPiSquared(x: tf.Tensor): tf.Tensor {
    const r = this.remainder(x);
    return tf.square(tf.mul(r, this.polynomial(tf.square(r), SINE_SERIES)));
  }

  /** log(1 + x). The WebGPU backend's own adds the 1 first, and so loses a small x. */
  log1p(x: tf.Tensor): tf.Tensor {
    return this.within(x, LOG1P_SERIES_RADIUS, this.polynomial(x, LOG1P_SERIES), tf.log(this.plus(x, 1)));
  }

  /** The column of Σ weight(i) · v_i, with i from 1. */
  sum(weight: (i: number) => number = () => 1): RowMap {
    const weights = this.constants.matrix(this.size, 1, (row) => weight(row + 1));
    return (v) => tf.matMul(v, weights);
  }

  /** weight(i) · v_i, with i from 1. */
  scale(weight: (i: number) => number): RowMap {
    const weights = this.constants.matrix(1, this.size, (_, col) => weight(col + 1));
    return (v) => tf.mul(v, weights);
  }

  /** v_{i+1}, where the first coordinate follows the last. */
  next(): RowMap {
    const indices = this.constants.indices(this.size, (index) => (index + 1) % this.size);
    return (v) => tf.gather(v, indices, 1);
  }

  /** Σ_k weight(k) · wave(frequency(k) · v_i) for each coordinate, with k from 0 up to `count`. */
  harmonics(count: number, frequency: (k: number) => number, weight: (k: number) => number, wave: RowMap): RowMap {
    const frequencies = this.constants.matrix(1, count, (_, k) => frequency(k));
    const weights = this.constants.matrix(count, 1, weight);
    return (v) => tf.reshape(tf.matMul(wave(tf.mul(tf.reshape(v, [-1, 1]), frequencies)), weights), v.shape);
  }
}
