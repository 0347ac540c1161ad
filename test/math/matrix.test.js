import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Arena } from "../../dist/math/arena.js";
import { combine, combineRows, dot, multiply, multiplyVector, rowOf, scale } from "../../dist/math/matrix.js";
import { assertClose } from "../support/assertions.js";
import { product, randomMatrix, toRows, transposed } from "../support/dense.js";

const arena = new Arena();
const size = fc.integer({ min: 1, max: 13 });

test("products have the very bits of a plain triple loop, and write nothing else", () => {
  const matches = (rows, inner, cols, transpose) => {
    const a = transpose === "a" ? randomMatrix(arena, inner, rows, 1) : randomMatrix(arena, rows, inner, 1);
    const b = transpose === "b" ? randomMatrix(arena, cols, inner, 2) : randomMatrix(arena, inner, cols, 2);
    const padded = arena.floats(rows * cols + 8).fill(7);
    multiply(a, b, { data: padded.subarray(0, rows * cols), rows, cols }, transpose);
    const [left, right] = [a, b].map((m, i) => (transpose === "ab"[i] ? transposed(toRows(m)) : toRows(m)));
    assert.deepEqual([...padded], [...product(left, right).flat(), ...Array(8).fill(7)]);
  };
  fc.assert(fc.property(size, size, size, fc.constantFrom(undefined, "a", "b"), matches), { seed: 3, numRuns: 300 });
});

test("a matrix times its own transpose is whole", () => {
  const a = randomMatrix(arena, 6, 11, 3);
  const [wide, narrow] = [arena.matrix(11, 11), arena.matrix(6, 6)];
  multiply(a, a, wide, "a");
  multiply(a, a, narrow, "b");
  assert.deepEqual(toRows(wide), product(transposed(toRows(a)), toRows(a)));
  assert.deepEqual(toRows(narrow), product(toRows(a), transposed(toRows(a))));
});

test("vector operations equal plain loops", () => {
  const matches = (cols) => {
    const matrix = randomMatrix(arena, 2, cols, 4);
    const [x, y, out, pair] = [rowOf(matrix, 0), rowOf(matrix, 1), arena.floats(cols), arena.floats(2)];
    const plainDots = product(toRows(matrix), transposed([[...y]])).flat();
    assertClose(dot(x, y), plainDots[0], { absolute: 1e-14 });
    multiplyVector(matrix, y, pair);
    assertClose(pair, plainDots, { absolute: 1e-14 });
    const [mixed] = product([[2, -3]], toRows(matrix));
    combine(2, x, -3, y, out);
    assertClose(out, mixed);
    combineRows([-4, 6], matrix, out);
    scale(-0.5, out);
    assertClose(out, mixed);
  };
  fc.assert(fc.property(size, matches), { seed: 4 });
});

test("mismatched shapes and ordinary arrays are refused", () => {
  assert.throws(() => multiply(arena.matrix(2, 3), arena.matrix(2, 3), arena.matrix(2, 3)), /2×3 by 2×3/);
  assert.throws(() => dot(new Float64Array(2), arena.floats(2)), /from an Arena/);
});
