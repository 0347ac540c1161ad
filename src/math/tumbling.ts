// The typed face of the kernels that move bacteria. All arrays are in Arena memory.
import { type Address, loadKernels } from "../kernels/load.js";
import { addressOf } from "./arena.js";
import type { Matrix } from "./matrix.js";
import type { Random } from "./random.js";

interface TumblingKernels {
  levy(
    key: Address,
    generation: number,
    firstRow: number,
    radial: Address,
    angular: Address,
    out: Address,
    rows: number,
    cols: number,
  ): void;
  normalizeRows(matrix: Address, rows: number, cols: number): void;
  directionsToMoves(
    matrix: Address,
    length: number,
    forces: Address,
    forceWeight: number,
    ranges: Address,
    rows: number,
    cols: number,
  ): void;
  applyMoves(positions: Address, moves: Address, members: Address, out: Address, rows: number, cols: number): void;
  rescale(positions: Address, origin: Address, scales: Address, out: Address, rows: number, cols: number): void;
}

const kernels = loadKernels<TumblingKernels>("tumbling");

/** The length of each table that `drawProducts` reads. */
export const QUANTILES = 1024;

/** Each entry of `out` is the product of a random entry of each table, softly capped at ±10. */
export function drawProducts(
  random: Random,
  tables: readonly [Float64Array, Float64Array],
  { data, rows, cols }: Matrix,
  generation: number,
  firstRow: number,
): void {
  const key = random.stageKey();
  kernels.levy(key, generation, firstRow, addressOf(tables[0]), addressOf(tables[1]), addressOf(data), rows, cols);
}

/** Scales each row, of which none is zero, to unit length. */
export function normalizeRows({ data, rows, cols }: Matrix): void {
  kernels.normalizeRows(addressOf(data), rows, cols);
}

/** Each row of `directions` becomes ranges ∘ (length · direction + forceWeight · force). */
export function directionsToMoves(
  { data, rows, cols }: Matrix,
  length: number,
  forces: Matrix,
  forceWeight: number,
  ranges: Float64Array,
): void {
  const force = addressOf(forces.data);
  kernels.directionsToMoves(addressOf(data), length, force, forceWeight, addressOf(ranges), rows, cols);
}

/** Row k of `out` becomes row members[k] of `positions` plus that of `moves`. */
export function applyMoves(positions: Matrix, moves: Matrix, members: Int32Array, out: Float64Array): void {
  const { data, cols } = positions;
  kernels.applyMoves(
    data.byteOffset,
    moves.data.byteOffset,
    members.byteOffset,
    out.byteOffset,
    out.length / cols,
    cols,
  );
}

/** Each row of `out` becomes (position − origin) ∘ scales. */
export function rescale(positions: Matrix, origin: Float64Array, scales: Float64Array, out: Matrix): void {
  const { data, rows, cols } = out;
  kernels.rescale(addressOf(positions.data), addressOf(origin), addressOf(scales), addressOf(data), rows, cols);
}
