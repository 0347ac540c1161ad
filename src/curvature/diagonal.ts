import { pow } from "../math/elementary.js";
import type { Matrix } from "../math/matrix.js";
import { CurvatureBlock, type Log, type Operation, symmetricExponent } from "./block.js";

/** The diagonal of F alone: `statistics` is that diagonal. Everything costs `size`. */
export class DiagonalBlock extends CurvatureBlock {
  readonly #powers: EntrywisePowers;

  constructor(size: number, log?: Log) {
    super(size, size, log);
    this.#powers = new EntrywisePowers(size);
  }

  dense(): Float64Array {
    const matrix = new Float64Array(this.size * this.size);
    for (let i = 0; i < this.size; i++) matrix[i * (this.size + 1)] = this.statistics[i];
    return matrix;
  }

  protected factorize(damping: number): boolean {
    return this.#powers.reset((i) => this.refreshed[i] + damping);
  }

  protected map(operation: Operation, vectors: Matrix, out: Matrix): void {
    this.#powers.scale(symmetricExponent(operation), vectors.data, out.data);
  }
}

/** Powers of a positive diagonal matrix. The last one used is cached. */
export class EntrywisePowers {
  readonly #entries: Float64Array;
  readonly #powers: Float64Array;
  #exponent = Number.NaN;

  constructor(size: number) {
    this.#entries = new Float64Array(size);
    this.#powers = new Float64Array(size);
  }

  /** False unless every entry is positive and has a finite inverse. */
  reset(entry: (index: number) => number): boolean {
    this.#exponent = Number.NaN;
    for (let i = 0; i < this.#entries.length; i++) {
      const value = entry(i);
      if (!(value >= 1e-300 && value < Infinity)) return false;
      this.#entries[i] = value;
    }
    return true;
  }

  /** Scales each of the vectors that lie end to end. `out` may be `vectors`. */
  scale(exponent: number, vectors: Float64Array, out: Float64Array): void {
    const powers = this.#powers;
    if (exponent !== this.#exponent) {
      for (let i = 0; i < powers.length; i++) powers[i] = raise(this.#entries[i], exponent);
      this.#exponent = exponent;
    }
    for (let start = 0; start < vectors.length; start += powers.length) {
      for (let i = 0; i < powers.length; i++) out[start + i] = vectors[start + i] * powers[i];
    }
  }
}

function raise(value: number, exponent: number): number {
  if (exponent === 1) return value;
  if (exponent === -1) return 1 / value;
  if (exponent === 0.5) return Math.sqrt(value);
  if (exponent === -0.5) return 1 / Math.sqrt(value);
  return pow(value, exponent);
}
