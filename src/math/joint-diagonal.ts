// Ziehe, Laskov, Nolte and Müller, "A fast algorithm for joint diagonalization with non-orthogonal transformations and
// its application to blind source separation" (2004).
import { Arena } from "./arena.js";
import { decomposeSymmetric } from "./linalg.js";
import { dot, type Matrix, multiply, rowOf, scale } from "./matrix.js";

const MAX_ITERATIONS = 150;
/** No row of an update is longer than this, so that the axes stay independent. */
const LONGEST_UPDATE = 0.5;
const CONVERGED_UPDATE = 1e-7;

/**
 * Finds unit `axes`, as rows V, that make V·M·Vᵀ as nearly diagonal as it can for each symmetric M of `matrices`.
 * Gives the share of those products' squared entries that is left off the diagonal, or 1 if they are not finite or zero.
 */
export function diagonalizeJointly(matrices: readonly Matrix[], axes: Matrix): number {
  const n = axes.rows;
  const arena = new Arena();
  try {
    if (!decomposeSymmetric(matrices[0], { values: arena.floats(n), vectors: axes })) return 1;
    const [work, update] = [arena.matrix(n, n), arena.matrix(n, n)];
    const turned = matrices.map(() => arena.matrix(n, n));
    for (let iteration = 0; ; iteration++) {
      for (const [k, matrix] of matrices.entries()) {
        multiply(axes, matrix, work);
        multiply(work, axes, turned[k], "b");
      }
      const longest = findUpdate(turned, update);
      if (!(longest > CONVERGED_UPDATE) || iteration === MAX_ITERATIONS) return offDiagonalShare(turned);
      scale(Math.min(1, LONGEST_UPDATE / longest), update.data);
      for (let i = 0; i < n; i++) update.data[i * (n + 1)] = 1;
      multiply(update, axes, work);
      for (let i = 0; i < n; i++)
        scale(1 / Math.sqrt(dot(rowOf(work, i), rowOf(work, i))), rowOf(work, i), rowOf(axes, i));
    }
  } finally {
    arena.dispose();
  }
}

/** For each pair, the least-squares mixing that cancels its off-diagonal entries to first order. Gives the longest row. */
function findUpdate(turned: readonly Matrix[], update: Matrix): number {
  const { data, rows: n } = update;
  let longest = 0;
  for (let i = 0; i < n; i++) {
    data[i * (n + 1)] = 0;
    for (let j = 0; j < i; j++) {
      let [ii, jj, ij, towardsI, towardsJ] = [0, 0, 0, 0, 0];
      for (const { data: entries } of turned) {
        const [first, second, between] = [entries[i * (n + 1)], entries[j * (n + 1)], entries[i * n + j]];
        ii += first * first;
        jj += second * second;
        ij += first * second;
        towardsI += first * between;
        towardsJ += second * between;
      }
      // A ridge keeps a pair whose diagonals are nearly proportional from dominating the update.
      const ridge = 1e-12 * (ii + jj);
      const determinant = (ii + ridge) * (jj + ridge) - ij * ij;
      data[i * n + j] = (ij * towardsI - (ii + ridge) * towardsJ) / determinant || 0;
      data[j * n + i] = (ij * towardsJ - (jj + ridge) * towardsI) / determinant || 0;
    }
  }
  for (let i = 0; i < n; i++) longest = Math.max(longest, dot(rowOf(update, i), rowOf(update, i)));
  return Math.sqrt(longest);
}

function offDiagonalShare(turned: readonly Matrix[]): number {
  let [all, diagonal] = [0, 0];
  for (const { data, rows: n } of turned) {
    all += dot(data, data);
    for (let i = 0; i < n; i++) diagonal += data[i * (n + 1)] * data[i * (n + 1)];
  }
  return all > 0 && all < Infinity ? 1 - diagonal / all : 1;
}
