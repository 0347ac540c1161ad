import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Arena } from "../../dist/math/arena.js";
import { DifferenceSteps } from "../../dist/math/differences.js";
import { diagonalizeJointly } from "../../dist/math/joint-diagonal.js";
import { asMatrix } from "../../dist/math/matrix.js";
import { Random } from "../../dist/math/random.js";
import * as rows from "../../dist/math/rows.js";
import { assertClose } from "../support/assertions.js";
import { gram, identity, product, randomMatrix, toRows, transposed } from "../support/dense.js";

const arena = new Arena();
const size = fc.integer({ min: 1, max: 9 });
const filled = (length, value) => arena.floats(length).fill(value);
const integers = (values) => Object.assign(arena.integers(values.length), values);

test("ranking equals a stable sort", () => {
  const matches = (values) => {
    const order = arena.integers(values.length);
    rows.rankValues(Float64Array.from(values), order);
    assert.deepEqual(
      [...order],
      [...values.keys()].sort((a, b) => values[a] - values[b] || 0),
    );
  };
  const value = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.double({ noNaN: true }), fc.constant(Infinity));
  fc.assert(fc.property(fc.array(value, { size: "medium" }), matches), { seed: 8 });
});

test("row and column operations equal plain loops", () => {
  const matches = (count, cols) => {
    const [a, b, out] = [1, 2, 3].map((seed) => randomMatrix(arena, count, cols, seed));
    const plain = toRows(a);
    const [byRow, byColumn] = [count, cols].map((length) => randomMatrix(arena, 1, length, 4).data);
    const expectOut = (entry) =>
      assertClose(
        out.data,
        plain.flatMap((row, i) => row.map((x, j) => entry(x, i, j))),
      );
    rows.scaleRows(a, byRow, out);
    expectOut((x, i) => x * byRow[i]);
    rows.scaleRowsToGrid(a, byRow, 1 / 8, out);
    expectOut((x, i) => Math.round(8 * x * byRow[i]) / 8);
    rows.scaleColumns(a, byColumn, out);
    expectOut((x, _, j) => x * byColumn[j]);
    rows.pickRows(a, integers([...plain.keys()].reverse()), out);
    assert.deepEqual(toRows(out), plain.toReversed());
    rows.transposeEach(a.data, count, cols, out.data);
    assert.deepEqual([...out.data], transposed(plain).flat());
    rows.squaredLengths(a, byRow);
    assertClose(
      byRow,
      gram(transposed(plain)).map((row, i) => row[i]),
    );
    rows.columnDots(a, b, byColumn);
    assertClose(
      byColumn,
      product(transposed(plain), toRows(b)).map((row, j) => row[j]),
    );
    const wide = arena.matrix(count, cols + 1);
    rows.embedRows(a, integers(plain[0].map((_, j) => cols - j)), filled(cols + 1, 7), wide);
    assert.deepEqual(
      toRows(wide),
      plain.map((row) => [7, ...row.toReversed()]),
    );
  };
  fc.assert(fc.property(size, size, matches), { seed: 9, numRuns: 40 });
});

test("the fold leaves the interior alone, mirrors at the walls, and is undone by unfold", () => {
  const box = { lower: arena.copyOf([0, 10, 3]), upper: arena.copyOf([40, 50, 3]) };
  const out = arena.matrix(1, 3);
  const place = (centre, step = 0) => {
    rows.placeInBox(arena.copyOf(centre), 0.5, asMatrix(filled(4, step), 4), box, out);
    return [...out.data];
  };
  assert.deepEqual(place([5, 20, 3], 0.25), [10, 25, 3]);
  // The margin is 1: a wall is reached 1 beyond it, along a parabola, and mirrors from there.
  assertClose(place([-1, 50, 3]), [0, 49.75, 3], { absolute: 1e-12 });
  assertClose(place([-12, 51 + 84, 3]), [10, 50, 3], { absolute: 1e-12 });
  const [wandered, mirrored] = [Float64Array.of(-12, 20 + 84, 3), []];
  rows.returnToBox(wandered, box, (column) => mirrored.push(column));
  assert.deepEqual([[...wandered], mirrored], [[10, 20, 3], [0]]);
  const roundTrips = (share) => {
    const [point, centre] = [[40 * share, 50 - 40 * share, 3], new Float64Array(3)];
    rows.unfold(point, box, centre);
    assertClose(place(centre), point, { absolute: 1e-12 });
  };
  fc.assert(fc.property(fc.double({ min: 0, max: 1, noNaN: true }), roundTrips), { seed: 10 });
});

function differenceTrials(dim, { crossover, limit = 100, strays = "halfway", count = 50 }) {
  const pool = randomMatrix(arena, 4, dim, 5);
  pool.data.fill(0.25, 0, dim);
  const box = { lower: filled(dim, -limit), upper: filled(dim, limit) };
  const steps = new DifferenceSteps(arena, count, box, strays, Random.keyed(dim));
  for (let i = 0; i < count; i++) {
    steps.setMembers(i, 0, 1, 2, 3);
    steps.setRates(i, 0.5, crossover, i % dim);
  }
  const trials = arena.matrix(count, dim);
  steps.build(pool, 0, trials);
  const [parent, elite, plus, minus] = toRows(pool);
  const mutant = parent.map((x, j) => x + 0.5 * (elite[j] - x + (plus[j] - minus[j])));
  return { trials: toRows(trials), mutant, shares: [...steps.crossedShares] };
}

test("a differential trial takes each coordinate from its parent or its mutant, at the crossover rate", () => {
  for (const dim of [1, 7, 32, 71]) {
    for (const crossover of [0, 0.3, 1]) {
      const { trials, mutant, shares } = differenceTrials(dim, { crossover, count: 400 });
      for (const [i, trial] of trials.entries()) {
        assert.ok(trial.every((x, j) => x === mutant[j] || (x === 0.25 && j !== i % dim)));
        assert.equal(shares[i], trial.filter((x) => x !== 0.25).length / dim);
      }
      assertClose(shares.reduce((a, b) => a + b) / 400, crossover + (1 - crossover) / dim, { absolute: 0.03 });
    }
  }
});

test("a stray coordinate goes halfway to the wall, or is drawn afresh", () => {
  const { trials, mutant } = differenceTrials(37, { crossover: 1, limit: 0.5 });
  assert.deepEqual(
    trials[0],
    mutant.map((x) => (Math.abs(x) > 0.5 ? (0.5 * Math.sign(x) + 0.25) / 2 : x)),
  );
  const redrawn = differenceTrials(37, { crossover: 1, limit: 0.5, strays: "redraw" }).trials;
  const strays = redrawn.flatMap((trial) => trial.filter((_, j) => Math.abs(mutant[j]) > 0.5));
  assert.ok(strays.length > 500 && new Set(strays).size === strays.length && strays.every((x) => Math.abs(x) < 0.5));
  assertClose(strays.reduce((sum, x) => sum + x * x, 0) / strays.length, 1 / 12, { relative: 0.1 });
});

test("joint diagonalisation recovers a slanted basis, and tells when there is none", () => {
  const n = 12;
  const basis = toRows(randomMatrix(arena, n, n, 6)).map((row, i) => row.map((x, j) => 0.15 * x + identity(n)[i][j]));
  const inMemory = (matrix) => asMatrix(arena.copyOf(matrix.flat()), n);
  const weighted = (weights) =>
    product(
      transposed(basis),
      basis.map((row, i) => row.map((x) => x * weights[i])),
    );
  const axes = arena.matrix(n, n);
  assert.ok(
    diagonalizeJointly(
      toRows(randomMatrix(arena, 3, n, 7))
        .map(weighted)
        .map(inMemory),
      axes,
    ) < 1e-12,
  );
  const hits = product(toRows(axes), transposed(basis)).map((row) =>
    row.flatMap((x, i) => (Math.abs(x) > 1e-5 ? [i] : [])),
  );
  assert.deepEqual(
    hits.flat().sort((a, b) => a - b),
    [...basis.keys()],
  );
  const unrelated = [1, 2, 3].map((seed) => toRows(randomMatrix(arena, n, n, seed)));
  assert.ok(
    diagonalizeJointly(
      unrelated.map((m) => inMemory(m.map((row, i) => row.map((x, j) => x + m[j][i])))),
      axes,
    ) > 0.1,
  );
});
