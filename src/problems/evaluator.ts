// Evaluates a landscape on the SIMD kernels, a chunk of points at a time so that the working arrays stay in cache.
import { type Address, loadKernels } from "../kernels/load.js";
import { Arena, isKernelMemory } from "../math/arena.js";
import { clamp } from "../math/elementary.js";
import { BASE_KERNELS, type BaseKernel } from "./bases.js";
import type { Landscape, Term } from "./landscape.js";
import { type PackedMatrix, packMatrix } from "./sparse-matrix.js";

interface LandscapeKernels {
  shift(
    points: Address,
    count: number,
    dim: number,
    origin: Address,
    out: Address,
    distances: Address,
    sums: Address,
  ): void;
  rotate(layout: Address, end: Address, entries: Address, y: Address, out: Address, pairs: number, dim: number): void;
  blend(
    components: Address,
    terms: number,
    dim: number,
    distances: Address,
    sums: Address,
    termStride: number,
    pairs: number,
  ): void;
}

const { shift, rotate, blend } = loadKernels<LandscapeKernels>("landscape");
const PAIR_BYTES = 16;
/** A chunk's points, shifted points and rotated points together fit in a first-level cache of 32 KB. */
const CHUNK_NUMBERS = 1280;

interface LoadedTerm {
  origin: Address;
  distances: Address;
  sums: Address;
  matrix?: { layout: Address; end: Address; entries: Address };
  parts: { kernel: BaseKernel; z: Address; size: number; scale: number; signs: Address; turned: Address }[];
}

const packedMatrices = new WeakMap<Term, PackedMatrix>();

export class LandscapeEvaluator {
  readonly #arena = new Arena();
  readonly #dim: number;
  readonly #bias: number;
  readonly #chunkSize: number;
  /** For points that are not in kernel memory. */
  readonly #staged: Float64Array;
  readonly #shifted: Address;
  readonly #rotated: Address;
  readonly #work: Address;
  readonly #distances: Address;
  /** A row for each term. The first ends up with the chunk's values. */
  readonly #sums: Float64Array;
  readonly #components: Address | undefined;
  #terms: LoadedTerm[];

  constructor({ dim, bias, terms, blend: components }: Landscape) {
    const arena = this.#arena;
    this.#dim = dim;
    this.#bias = bias;
    // A matrix too large for the cache is read once a chunk, which bounds the chunk from below.
    this.#chunkSize = 4 * clamp(Math.floor(CHUNK_NUMBERS / dim / 4), terms.some(({ matrix }) => matrix) ? 4 : 1, 32);
    this.#staged = arena.floats(this.#chunkSize * dim);
    this.#shifted = arena.floats(this.#chunkSize * dim).byteOffset;
    this.#rotated = arena.floats(this.#chunkSize * dim).byteOffset;
    this.#work = arena.floats(2 * this.#chunkSize * dim).byteOffset;
    this.#distances = arena.floats(this.#chunkSize * terms.length).byteOffset;
    this.#sums = arena.floats(this.#chunkSize * terms.length);
    this.#components = components && arena.copyOf(components.flatMap((c) => [c.factor, c.width, c.offset])).byteOffset;
    this.#terms = terms.map((term, k) => this.#load(term, k));
  }

  evaluate(points: Float64Array, values: Float64Array): void {
    const dim = this.#dim;
    const count = points.length / dim;
    if (this.#terms.length === 0) throw new Error("The problem is closed.");
    if (!Number.isInteger(count) || values.length < count) {
      throw new RangeError(
        `${points.length} numbers are not the coordinates of ${values.length} points of dimension ${dim}.`,
      );
    }
    const isInPlace = isKernelMemory(points);
    const sums = this.#sums;
    for (let first = 0; first < count; first += this.#chunkSize) {
      const size = Math.min(this.#chunkSize, count - first);
      if (!isInPlace) this.#staged.set(size === count ? points : points.subarray(first * dim, (first + size) * dim));
      this.#evaluateChunk(isInPlace ? points.byteOffset + first * dim * 8 : this.#staged.byteOffset, size);
      for (let i = 0; i < size; i++) values[first + i] = sums[i] + this.#bias;
    }
  }

  close(): void {
    this.#terms = [];
    this.#arena.dispose();
  }

  #evaluateChunk(points: Address, count: number): void {
    const dim = this.#dim;
    const terms = this.#terms;
    const pairs = (count + 1) >> 1;
    for (const { origin, distances, sums, matrix, parts } of terms) {
      shift(points, count, dim, origin, this.#shifted, distances, sums);
      if (matrix) rotate(matrix.layout, matrix.end, matrix.entries, this.#shifted, this.#rotated, pairs, dim);
      for (const { kernel, z, size, scale, signs, turned } of parts) {
        kernel(z, size, dim * PAIR_BYTES, scale, sums, sums + pairs * PAIR_BYTES, this.#work, signs, turned);
      }
    }
    if (this.#components === undefined) return;
    blend(this.#components, terms.length, dim, this.#distances, terms[0].sums, this.#chunkSize * 8, pairs);
  }

  #load(term: Term, index: number): LoadedTerm {
    const arena = this.#arena;
    const packed = packedMatrixOf(term, this.#dim);
    const layout = arena.integers(packed?.layout.length ?? 0);
    layout.set(packed?.layout ?? []);
    const z = term.matrix ? this.#rotated : this.#shifted;
    return {
      origin: arena.copyOf(term.shift).byteOffset,
      distances: this.#distances + index * this.#chunkSize * 8,
      sums: this.#sums.byteOffset + index * this.#chunkSize * 8,
      matrix: packed && {
        layout: layout.byteOffset,
        end: layout.byteOffset + layout.byteLength,
        entries: arena.copyOf(packed.entries).byteOffset,
      },
      parts: term.parts.map(({ base, scale, start, size, signs, innerMatrix }) => ({
        kernel: BASE_KERNELS[base],
        z: z + start * PAIR_BYTES,
        size,
        scale,
        signs: signs ? arena.copyOf(signs).byteOffset : 0,
        // With no inner matrix, z will do: the cosines ignore the signs.
        turned: innerMatrix ? this.#rotated : z + start * PAIR_BYTES,
      })),
    };
  }
}

/** The term's matrix, or else Lunacek's inner one with the signs multiplied in. Packed once for all runs. */
function packedMatrixOf(term: Term, dim: number): PackedMatrix | undefined {
  if (packedMatrices.has(term)) return packedMatrices.get(term);
  const [{ innerMatrix, signs }] = term.parts;
  const matrix = signs && innerMatrix ? innerMatrix.map((entry, i) => entry * signs[i % dim]) : term.matrix;
  if (matrix) packedMatrices.set(term, packMatrix(matrix, dim));
  return packedMatrices.get(term);
}
