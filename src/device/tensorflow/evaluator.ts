// A landscape on the device. The host subtracts each shift in float64, so the float32 that is uploaded is the distance
// from an optimum, with all its digits. The device rotates and reduces; the host blends and adds the bias.
import * as tf from "@tensorflow/tfjs-core";
import { exp } from "../../math/elementary.js";
import type { Landscape, Part, Term } from "../../problems/landscape.js";
import type { Problem } from "../../problems/problem.js";
import type { Backend } from "../../tensorflow/backend.js";
import type { Evaluator } from "../device.js";
import { DEVICE_BASES, type DeviceBase } from "./bases.js";
import { inSlices } from "./batches.js";
import { Constants } from "./constants.js";
import { Operations, type RowMap } from "./operations.js";

/** Past this, fourth powers overflow float32, and shaders need not honour Infinity or NaN. */
const LARGEST_COORDINATE = 1e9;
/** The weight of a component at its own shift, in the CEC compositions. */
const WEIGHT_AT_SHIFT = 1e99;

interface DevicePart {
  /** From x − shift to the base function's argument. */
  readonly project: RowMap;
  readonly base: DeviceBase;
  /** One point's sums, as they come back. The first batch shows how many there are. */
  sums: number[];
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
    this.#backend = backend;
    this.#problem = problem;
    this.#landscape = landscape;
    this.#parts = landscape.terms.map((term) =>
      term.parts.map((part) => loadPart(part, term, landscape.dim, this.#constants)),
    );
    this.#entriesPerRow = landscape.dim * Math.max(...this.#parts.flat().map(({ base }) => base.expansion ?? 1));
  }

  async evaluate(points: Float64Array, values: Float64Array): Promise<void> {
    const { dim, bias } = this.#landscape;
    const rows = points.length / dim;
    if (!Number.isInteger(rows) || values.length < rows) {
      throw new RangeError(`${points.length} numbers are not ${values.length} points of dimension ${dim}.`);
    }
    if (rows === 0) return;
    const sums = await this.#backend.compute(() =>
      inSlices(rows, this.#entriesPerRow, (start, count) => this.#reduce(points, start, count)),
    );
    const sumsPerRow = this.#parts.flat().reduce((count, part) => count + part.sums.length, 0);
    for (let row = 0; row < rows; row++) {
      const point = points.subarray(row * dim, (row + 1) * dim);
      values[row] = blend(this.#landscape, this.#finishTerms(sums, row * sumsPerRow), point) + bias;
      const fitsFloat32 = Number.isFinite(values[row]) && isModerate(point);
      if (!fitsFloat32) await this.#problem.evaluate(point, values.subarray(row, row + 1));
    }
  }

  close(): void {
    this.#constants.dispose();
  }

  /** The sums of every part of every term, side by side, for `count` rows from `start`. */
  #reduce(points: Float64Array, start: number, count: number): tf.Tensor {
    const { dim, terms } = this.#landscape;
    const slice = points.subarray(start * dim, (start + count) * dim);
    const columns = terms.flatMap(({ shift }, k) => tf.tidy(() => this.#reduceTerm(k, upload(slice, shift, count))));
    return tf.concat(columns, 1);
  }

  #reduceTerm(term: number, shifted: tf.Tensor): tf.Tensor[] {
    return this.#parts[term].flatMap((part) => {
      const columns = part.base.reduce(part.project(shifted));
      part.sums = columns.map(() => 0);
      return columns;
    });
  }

  /** Each term's value at the point whose sums begin at `start`. */
  #finishTerms(allSums: Float32Array, start: number): number[] {
    let next = start;
    return this.#parts.map((parts) => {
      let value = 0;
      for (const { base, sums } of parts) {
        for (let i = 0; i < sums.length; i++) sums[i] = allSums[next++];
        value += base.finish(sums);
      }
      return value;
    });
  }
}

function loadPart(part: Part, { matrix }: Term, dim: number, constants: Constants): DevicePart {
  const { start, size, scale } = part;
  const ops = new Operations(size, constants);
  // The part's own rows of the matrix, scaled and transposed, so that one plain product does it all.
  const columns = matrix && constants.matrix(dim, size, (row, col) => scale * matrix[(start + col) * dim + row]);
  const project: RowMap = columns
    ? (shifted) => tf.matMul(shifted, columns)
    : (shifted) => ops.times(size === dim ? shifted : tf.slice(shifted, [0, start], [-1, size]), scale);
  return { project, base: DEVICE_BASES[part.base](ops, part), sums: [] };
}

/** points − shift, padded with zeros to `rows`. */
function upload(points: Float64Array, shift: Float64Array, rows: number): tf.Tensor {
  const dim = shift.length;
  const shifted = new Float32Array(rows * dim);
  for (let start = 0; start < points.length; start += dim) {
    for (let i = 0; i < dim; i++) shifted[start + i] = points[start + i] - shift[i];
  }
  return tf.tensor(shifted, [rows, dim]);
}

function isModerate(point: Float64Array): boolean {
  for (let i = 0; i < point.length; i++) {
    if (!(Math.abs(point[i]) < LARGEST_COORDINATE)) return false;
  }
  return true;
}

/** A composition's weighted mean of its terms. Where every weight underflows, it is their plain mean. */
function blend({ dim, terms, blend: components }: Landscape, termValues: number[], point: Float64Array): number {
  if (!components) return termValues[0];
  let [weights, weighted, plain] = [0, 0, 0];
  for (let k = 0; k < terms.length; k++) {
    const { factor, width, offset } = components[k];
    const distance = squaredDistance(point, terms[k].shift);
    const weight = distance === 0 ? WEIGHT_AT_SHIFT : exp(-distance / (2 * dim * width * width)) / Math.sqrt(distance);
    const value = factor * termValues[k] + offset;
    weights += weight;
    weighted += weight * value;
    plain += value;
  }
  return weights === 0 ? plain / terms.length : weighted / weights;
}

function squaredDistance(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}
