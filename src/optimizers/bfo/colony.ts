import { LeadingRows } from "../../math/batch.js";
import { combine, combineRows, copyRow, type Matrix, rowOf, rowRange } from "../../math/matrix.js";
import type { Random } from "../../math/random.js";
import { rankValues } from "../../math/rows.js";
import { rescale } from "../../math/tumbling.js";
import type { OptimizerContext } from "../optimizer.js";

export interface ColonyState {
  positions: Float64Array;
  fitness: Float64Array;
  bestPosition: Float64Array;
  bestValue: number;
}

/** The bacteria, the best point that any has visited, and the batch in which some of them are being evaluated. */
export class Colony {
  /** The width of the box in each coordinate. */
  readonly ranges: Float64Array;
  /** NaN for a bacterium that has not been evaluated where it now is. */
  readonly fitness: Float64Array;
  readonly best: { readonly position: Float64Array; value: number };
  /** Whose point each row of the batch is. */
  readonly members: Int32Array;
  readonly batch: LeadingRows;
  /** A row for each bacterium alive. */
  positions: Matrix;
  readonly #order: Int32Array;
  readonly #lower: Float64Array;
  readonly #inverseRanges: Float64Array;
  readonly #allPositions: Matrix;
  readonly #batchRows: Matrix;
  readonly #bestRow: Matrix;
  readonly #spareRow: Matrix;
  readonly #unitPositions: Matrix;

  /** With room to grow to `capacity`. The bacteria have yet to be placed. */
  constructor({ arena, dim, lower, upper }: OptimizerContext, size: number, capacity: number) {
    this.#lower = lower;
    this.ranges = arena.copyOf(upper.map((bound, j) => bound - lower[j]));
    this.#inverseRanges = arena.copyOf(this.ranges.map((range) => (1 / range < Infinity ? 1 / range : 0)));
    this.#allPositions = arena.matrix(capacity, dim);
    this.#unitPositions = arena.matrix(capacity, dim);
    this.#batchRows = arena.matrix(capacity, dim);
    this.#bestRow = arena.matrix(1, dim);
    this.#spareRow = arena.matrix(1, dim);
    this.positions = rowRange(this.#allPositions, 0, size);
    this.fitness = arena.floats(capacity).fill(Number.NaN);
    this.#order = arena.integers(capacity);
    this.members = arena.integers(capacity);
    this.batch = new LeadingRows(this.#batchRows.data, dim);
    this.best = { position: this.#bestRow.data, value: Infinity };
  }

  get size(): number {
    return this.positions.rows;
  }

  get isEvaluated(): boolean {
    return !this.fitness.subarray(0, this.size).some(Number.isNaN);
  }

  place(bacterium: number, position: Float64Array): void {
    rowOf(this.positions, bacterium).set(position);
    this.fitness[bacterium] = Number.NaN;
  }

  placeAnywhere(bacterium: number, random: Random, generation: number): void {
    const { data } = this.#spareRow;
    random.uniform(this.#spareRow, generation, bacterium);
    for (let j = 0; j < data.length; j++) data[j] = this.#lower[j] + data[j] * this.ranges[j];
    this.place(bacterium, data);
  }

  /** At a normal offset from the best point, `spread` times each coordinate's range. */
  placeNearBest(bacterium: number, spread: number, random: Random, generation: number): void {
    const { data } = this.#spareRow;
    random.normal(this.#spareRow, generation, bacterium);
    for (let j = 0; j < data.length; j++) data[j] = this.best.position[j] + data[j] * spread * this.ranges[j];
    this.place(bacterium, data);
  }

  /** The batch in which every bacterium goes the share `weight` of the way to `target`, which is in Arena memory. */
  batchTowards(target: Float64Array, weight: number): Float64Array {
    for (let i = 0; i < this.size; i++) {
      combine(1 - weight, rowOf(this.positions, i), weight, target, rowOf(this.#batchRows, i));
      this.members[i] = i;
    }
    return this.batch.first(this.size);
  }

  /** Makes a batch of the bacteria that have no fitness, and returns how many they are. */
  batchUnevaluated(): number {
    let count = 0;
    for (let i = 0; i < this.size; i++) {
      if (!Number.isNaN(this.fitness[i])) continue;
      copyRow(this.positions, i, this.#batchRows, count);
      this.members[count++] = i;
    }
    return count;
  }

  /** Moves each member of the batch that did better there, or had no fitness. Those stay members; returns how many. */
  keepImprovements(values: Float64Array): number {
    const { fitness, members } = this;
    let kept = 0;
    for (let row = 0; row < values.length; row++) {
      const bacterium = members[row];
      const value = values[row];
      if (value >= fitness[bacterium]) continue;
      copyRow(this.#batchRows, row, this.positions, bacterium);
      fitness[bacterium] = value;
      members[kept++] = bacterium;
      if (value >= this.best.value) continue;
      copyRow(this.#batchRows, row, this.#bestRow, 0);
      this.best.value = value;
    }
    return kept;
  }

  /** The better half overwrites the worse half. With an odd size the median stays. */
  reproduce(): void {
    const ranking = this.#ranking();
    const half = this.size >> 1;
    for (let i = 0; i < half; i++) this.#copy(ranking[i], ranking[this.size - half + i]);
  }

  /** Shrinking keeps the fittest. After growing, the caller places the newcomers, which come last. */
  resize(size: number): void {
    if (size < this.size) {
      const survivors = this.#ranking().slice(0, size);
      for (const [to, from] of survivors.sort().entries()) this.#copy(from, to);
    }
    this.positions = rowRange(this.#allPositions, 0, size);
  }

  /**
   * Drops every value. The best point becomes the first bacterium, so that even a batch that is cut short evaluates it
   * again. If no bacterium is there, the worst makes room.
   */
  forgetValues(): void {
    if (this.best.value < Infinity) {
      const ranking = this.#ranking();
      this.#copy(0, this.fitness[ranking[0]] === this.best.value ? ranking[0] : ranking[this.size - 1]);
      this.place(0, this.best.position);
    }
    this.fitness.fill(Number.NaN);
    this.best.value = Infinity;
  }

  /** The positions in a box of side 1, with the best point as origin. Valid until the next call. */
  unitPositions(): Matrix {
    const unit = rowRange(this.#unitPositions, 0, this.size);
    rescale(this.positions, this.best.position, this.#inverseRanges, unit);
    return unit;
  }

  /** The mean distance to the centroid, in a box of side 1. */
  diversity(): number {
    const unit = this.unitPositions();
    const { data, rows, cols } = unit;
    const centroid = this.#spareRow.data;
    combineRows(new Float64Array(rows).fill(1 / rows), unit, centroid);
    let total = 0;
    for (let i = 0; i < rows; i++) {
      let squared = 0;
      for (let j = 0; j < cols; j++) {
        const gap = data[i * cols + j] - centroid[j];
        squared += gap * gap;
      }
      total += Math.sqrt(squared);
    }
    return total / rows;
  }

  save(): ColonyState {
    return {
      positions: this.positions.data.slice(),
      fitness: this.fitness.slice(0, this.size),
      bestPosition: this.best.position.slice(),
      bestValue: this.best.value,
    };
  }

  load({ positions, fitness, bestPosition, bestValue }: ColonyState): void {
    this.positions = rowRange(this.#allPositions, 0, fitness.length);
    this.positions.data.set(positions);
    this.fitness.set(fitness);
    this.best.position.set(bestPosition);
    this.best.value = bestValue;
  }

  #copy(from: number, to: number): void {
    copyRow(this.positions, from, this.positions, to);
    this.fitness[to] = this.fitness[from];
  }

  /** Fittest first; ties go by index, and those with no fitness come last. */
  #ranking(): Int32Array {
    const keys = this.fitness.subarray(0, this.size).map((value) => (Number.isNaN(value) ? Infinity : value));
    const order = this.#order.subarray(0, this.size);
    rankValues(keys, order);
    return order;
  }
}
