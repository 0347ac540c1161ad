import type { Arena } from "../math/arena.js";
import { pow } from "../math/elementary.js";
import { cholesky, composeSymmetric, decomposeSymmetric, invertLower, type Spectrum } from "../math/linalg.js";
import { type Matrix, multiply } from "../math/matrix.js";
import type { Operation } from "./block.js";

/** How many powers keep their matrices. The least recently computed gives up its memory to a new one. */
const CACHED_POWERS = 4;

/** A dense symmetric matrix plus a multiple of the identity. Its functions are computed when first asked for. */
export class DampedFactor {
  readonly #arena: Arena;
  readonly #matrix: Matrix;
  readonly #root: Matrix;
  readonly #powers = new Map<number, Matrix>();
  readonly #spare: Matrix[] = [];
  #rootInverse: Matrix | undefined;
  #spectrum: Spectrum | undefined;
  #hasSpectrum = false;
  #shift = 0;

  /** Keeps `matrix` as a view: call `factorize` after changing it. */
  constructor(arena: Arena, matrix: Matrix) {
    this.#arena = arena;
    this.#matrix = matrix;
    this.#root = this.#take();
  }

  /** False if matrix + shift · I is not positive definite. */
  factorize(shift: number): boolean {
    this.#spare.push(...this.#powers.values(), ...(this.#rootInverse ? [this.#rootInverse] : []));
    this.#powers.clear();
    this.#rootInverse = undefined;
    this.#hasSpectrum = false;
    this.#shift = shift;
    return cholesky(this.#matrix, this.#root, shift);
  }

  /** The operation's matrix, before any transposing. It is valid until the next call or `factorize`. */
  matrixOf(operation: Operation): Matrix {
    if (operation.kind === "power") return this.#power(operation.exponent);
    return operation.inverse ? this.#inverseOfRoot() : this.#root;
  }

  /** Row by row, out = M · vector, for the operation's matrix M. */
  mapRows(operation: Operation, vectors: Matrix, out: Matrix): void {
    const needsTranspose = operation.kind === "cholesky" && !operation.transpose;
    multiply(vectors, this.matrixOf(operation), out, needsTranspose ? "b" : undefined);
  }

  /** out = M · vectors. */
  mapColumns(operation: Operation, vectors: Matrix, out: Matrix): void {
    const needsTranspose = operation.kind === "cholesky" && operation.transpose;
    multiply(this.matrixOf(operation), vectors, out, needsTranspose ? "a" : undefined);
  }

  #inverseOfRoot(): Matrix {
    if (!this.#rootInverse) {
      this.#rootInverse = this.#take();
      invertLower(this.#root, this.#rootInverse);
    }
    return this.#rootInverse;
  }

  #power(exponent: number): Matrix {
    const cached = this.#powers.get(exponent);
    if (cached) return cached;
    if (this.#powers.size === CACHED_POWERS) {
      const [[oldest, matrix]] = this.#powers;
      this.#powers.delete(oldest);
      this.#spare.push(matrix);
    }
    const out = this.#take();
    if (exponent === 1) {
      out.data.set(this.#matrix.data);
      for (let i = 0; i < out.rows; i++) out.data[i * (out.rows + 1)] += this.#shift;
    } else if (exponent === -1) {
      multiply(this.#inverseOfRoot(), this.#inverseOfRoot(), out, "a");
    } else {
      const spectrum = this.#decomposed();
      // The Cholesky factor exists, so a damped eigenvalue at or under zero is rounding error.
      const floor = Number.EPSILON * Number.EPSILON * (Math.max(...spectrum.values) + this.#shift);
      composeSymmetric(spectrum, (value) => pow(Math.max(value + this.#shift, floor), exponent), out);
    }
    this.#powers.set(exponent, out);
    return out;
  }

  #decomposed(): Spectrum {
    this.#spectrum ??= { values: this.#arena.floats(this.#matrix.rows), vectors: this.#take() };
    this.#hasSpectrum ||= decomposeSymmetric(this.#matrix, this.#spectrum);
    if (!this.#hasSpectrum) throw new RangeError("The eigendecomposition of a curvature factor did not converge.");
    return this.#spectrum;
  }

  #take(): Matrix {
    return this.#spare.pop() ?? this.#arena.matrix(this.#matrix.rows, this.#matrix.rows);
  }
}
