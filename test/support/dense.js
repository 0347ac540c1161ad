// Plain matrices, as arrays of rows: the independent truth for the kernels.
import { Random } from "../../dist/math/random.js";

export const toRows = ({ data, rows, cols }) =>
  Array.from({ length: rows }, (_, i) => [...data.subarray(i * cols, (i + 1) * cols)]);

export const transposed = (a) => a[0].map((_, j) => a.map((row) => row[j]));

export const product = (a, b) => a.map((row) => b[0].map((_, j) => row.reduce((sum, x, k) => sum + x * b[k][j], 0)));

export const identity = (size) =>
  Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => +(i === j)));

/** Standard normal entries, in kernel memory. */
export function randomMatrix(arena, rows, cols, seed) {
  const matrix = arena.matrix(rows, cols);
  Random.keyed("test", seed).normal(matrix, 0);
  return matrix;
}

/** aᵀa. */
export const gram = (a) => product(transposed(a), a);
