// A landscape on the device. The host subtracts each shift in float64, so the float32 that is uploaded is the distance
// from an optimum, with all its digits. The device rotates and reduces; the host blends and adds the bias.
import tf = require("@tensorflow/tfjs-core");

import { exp } from "../../math/elementary.js";
import type { Component, Landscape, Part, Term } from "../../problems/landscape.js";
import type { Problem } from "../../problems/problem.js";
import type { Backend } from "../../tensorflow/backend.js";
import type { Evaluator } from "../device.js";
import { DEVICE_BASES, type DeviceBase } from "./bases.js";
import { inSlices, padded } from "./batches.js";
import { Constants } from "./constants.js";
import { Operations, type RowMap } from "./operations.js";

/** Past this, fourth powers overflow float32, and shaders need not honour Infinity or NaN. */
const LARGEST_SQUARED_DISTANCE = 1e18;
/** The weight of a component at its own shift, in the CEC compositions. */
const WEIGHT_AT_SHIFT = 1e99;

interface DevicePart {
  /** From x − shift to the base function's argument. */
  readonly project: RowMap;
  readonly base: DeviceBase;
  /** How many columns `base` reduces to, which the first batch shows. */
  sumCount: number;
}

/** What the host knows of one term in one batch, with an entry for each point. */
interface TermBatch {
  readonly squaredDistances: Float64Array;
  readonly values: Float64Array;
}

export class TensorFlowEvaluator implements Evaluator {
  readonly #backend: Backend;
  readonly #problem: Problem;
  readonly #landscape: Landscape;
  readonly #constants = new Constants();
  /** For each term. */
  readonly #parts: DevicePart[][];
  readonly #entriesPerRow: number;

  constructor(backend: Backend, problem: Problem, landscape: Landscape) {
    const { dim, terms } = landscape;
    this.#backend = backend;
    this.#problem = problem;
    this.#landscape = landscape;
    this.#parts = terms.map((term) => term.parts.map((part) => loadPart(part, term, this.#constants)));
    this.#entriesPerRow = padded(dim) * Math.max(...this.#parts.flat().map(({ base }) => base.expansion ?? 1));
  }

  async evaluate(points: Float64Array, values: Float64Array): Promise<void> {
    const { dim, bias, terms, blend } = this.#landscape;
    const rows = values.length;
    if (points.length !== rows * dim) {
      throw new RangeError(`${points.length} numbers are not ${rows} points of dimension ${dim}.`);
    }
    if (rows === 0) return;
    const batches = terms.map(() => ({ squaredDistances: new Float64Array(rows), values: new Float64Array(rows) }));
    const sums = await this.#backend.compute(() =>
      inSlices(rows, this.#entriesPerRow, (start, count) => this.#reduce(points, start, count, batches)),
    );
    this.#finish(sums, batches);
    const [first] = batches;
    for (let row = 0; row < rows; row++) {
      values[row] = (blend ? compose(blend, batches, row, dim) : first.values[row]) + bias;
      if (Number.isFinite(values[row]) && first.squaredDistances[row] < LARGEST_SQUARED_DISTANCE) continue;
      await this.#problem.evaluate(points.subarray(row * dim, (row + 1) * dim), values.subarray(row, row + 1));
    }
  }

  close(): void {
    this.#constants.dispose();
  }

  /** The sums of every part of every term, side by side, for `count` rows from `start`. */
  #reduce(points: Float64Array, start: number, count: number, batches: TermBatch[]): tf.Tensor {
    const { dim, terms } = this.#landscape;
    const slice = points.subarray(start * dim, (start + count) * dim);
    const columns = terms.flatMap(({ shift }, k) =>
      tf.tidy(() => {
        const shifted = uploadShifted(slice, shift, count, batches[k].squaredDistances.subarray(start));
        return this.#parts[k].flatMap((part) => {
          const sums = part.base.reduce(part.project(shifted));
          part.sumCount = sums.length;
          return sums;
        });
      }),
    );
    return tf.concat(columns, 1);
  }

  #finish(allSums: Float32Array, batches: TermBatch[]): void {
    const sumsPerRow = this.#parts.flat().reduce((count, { sumCount }) => count + sumCount, 0);
    let column = 0;
    batches.forEach(({ values }, k) => {
      for (const { base, sumCount } of this.#parts[k]) {
        const sums: number[] = [];
        for (let row = 0; row < values.length; row++) {
          for (let i = 0; i < sumCount; i++) sums[i] = allSums[row * sumsPerRow + column + i];
          values[row] += base.finish(sums);
        }
        column += sumCount;
      }
    });
  }
}

function loadPart(part: Part, { shift: { length: dim }, matrix }: Term, constants: Constants): DevicePart {
  const { start, size, scale } = part;
  const ops = new Operations(size, constants);
  // The part's own rows of the matrix, scaled and transposed, so that one plain product does it all.
  const columns = matrix && constants.matrix(dim, size, (row, col) => scale * matrix[(start + col) * dim + row]);
  const project: RowMap = columns
    ? (shifted) => tf.matMul(shifted, columns)
    : (shifted) => ops.times(size === dim ? shifted : tf.slice(shifted, [0, start], [-1, size]), scale);
  return { project, base: DEVICE_BASES[part.base](ops, part), sumCount: 0 };
}

/** points − shift, padded with zeros to `rows`. The same pass writes each point's squared distance from the shift. */
function uploadShifted(points: Float64Array, shift: Float64Array, rows: number, distances: Float64Array): tf.Tensor {
  const dim = shift.length;
  const shifted = new Float32Array(rows * dim);
  for (let row = 0, next = 0; next < points.length; row++) {
    let sum = 0;
    for (let i = 0; i < dim; i++, next++) {
      const offset = points[next] - shift[i];
      shifted[next] = offset;
      sum += offset * offset;
    }
    distances[row] = sum;
  }
  return tf.tensor(shifted, [rows, dim]);
}

/** A composition's weighted mean of its terms at one point. Where every weight underflows, it is their plain mean. */
function compose(components: readonly Component[], batches: TermBatch[], row: number, dim: number): number {
  let weights = 0;
  let weighted = 0;
  let plain = 0;
  for (let k = 0; k < components.length; k++) {
    const { factor, width, offset } = components[k];
    const distance = batches[k].squaredDistances[row];
    const weight = distance === 0 ? WEIGHT_AT_SHIFT : exp(-distance / (2 * dim * width * width)) / Math.sqrt(distance);
    const value = factor * batches[k].values[row] + offset;
    weights += weight;
    weighted += weight * value;
    plain += value;
  }
  return weights === 0 ? plain / components.length : weighted / weights;
}
