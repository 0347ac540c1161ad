import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Arena } from "../../dist/math/arena.js";
import { cholesky, composeSymmetric, decomposeSymmetric, invertLower } from "../../dist/math/linalg.js";
import { asMatrix } from "../../dist/math/matrix.js";
import { assertClose } from "../support/assertions.js";
import { gram, identity, product, randomMatrix, toRows, transposed } from "../support/dense.js";

const arena = new Arena();
const size = fc.integer({ min: 1, max: 24 });
const fromRows = (rows) => asMatrix(arena.copyOf(rows.flat()), rows.length);
const emptySpectrum = (n) => ({ values: arena.floats(n), vectors: arena.matrix(n, n) });

test("the Cholesky factor is triangular, multiplies back, and inverts", () => {
  const holds = (n, seed) => {
    const a = gram(toRows(randomMatrix(arena, n, n, seed)));
    const [root, inverse] = [randomMatrix(arena, n, n, 0), randomMatrix(arena, n, n, 0)];
    assert.ok(cholesky(fromRows(a), root, 0.5));
    assert.ok(toRows(root).every((row, i) => row.slice(i + 1).every((x) => x === 0)));
    const shifted = a.flatMap((row, i) => row.map((x, j) => x + 0.5 * (i === j)));
    assertClose(gram(transposed(toRows(root))).flat(), shifted, { absolute: 1e-13 });
    invertLower(root, inverse);
    assertClose(product(toRows(inverse), toRows(root)).flat(), identity(n).flat(), { absolute: 1e-13 });
  };
  fc.assert(fc.property(size, fc.nat(), holds), { seed: 6, numRuns: 40 });
});

test("indefinite, singular and NaN matrices have no Cholesky factor", () => {
  for (const corner of [2, 1, Number.NaN]) {
    assert.equal(cholesky(asMatrix(arena.copyOf([1, corner, corner, 1]), 2), arena.matrix(2, 2)), false);
  }
});

test("eigenvectors are orthonormal and multiply back, at any rank, sign and scale", () => {
  const holds = (n, rank, magnitude, grading, offset) => {
    const samples = toRows(randomMatrix(arena, rank, n, n)).map((row) => row.map((x, j) => x * grading ** j));
    const a = gram(samples).map((row, i) => row.map((x, j) => magnitude * (x - offset * (i === j))));
    const [spectrum, back] = [emptySpectrum(n), arena.matrix(n, n)];
    assert.ok(decomposeSymmetric(fromRows(a), spectrum));
    assertClose(gram(toRows(spectrum.vectors)).flat(), identity(n).flat(), { absolute: 1e-13 });
    composeSymmetric(spectrum, (value) => value, back);
    assertClose(back.data, a.flat(), { absolute: 1e-13 * Math.max(...a.flat().map(Math.abs)) });
  };
  const [magnitude, grading] = [fc.constantFrom(1, 1e-200, 1e100), fc.constantFrom(1, 0, 1e-6, 0.3, 30)];
  fc.assert(fc.property(size, size, magnitude, grading, fc.nat(2), holds), { seed: 7, numRuns: 300 });
});

test("the second-difference matrix has its closed-form eigenvalues", () => {
  const n = 40;
  const spectrum = emptySpectrum(n);
  const rows = identity(n).map((row, i) => row.map((x, j) => 2 * x - (Math.abs(i - j) === 1)));
  decomposeSymmetric(fromRows(rows), spectrum);
  const expected = rows.map((_, k) => 2 - 2 * Math.cos(((k + 1) * Math.PI) / (n + 1)));
  assertClose(spectrum.values.sort(), expected, { absolute: 1e-14 });
  assert.equal(decomposeSymmetric(fromRows([[Number.NaN]]), emptySpectrum(1)), false);
});
