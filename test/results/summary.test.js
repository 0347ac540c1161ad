import assert from "node:assert/strict";
import { test } from "node:test";
import { summarize } from "../../dist/results/summary.js";
import { shareOfTargets, TARGETS, TRACE_TARGETS } from "../../dist/results/targets.js";
import { failed, runs, trial } from "../report/made-up.js";
import { assertClose } from "../support/assertions.js";

test("the targets are 10^3, 10^2.78, ..., 10^-8 with exact ends, inside a longer ladder", () => {
  assertClose(
    TARGETS,
    Array.from({ length: 51 }, (_, k) => 10 ** (3 - 0.22 * k)),
  );
  assert.deepEqual([TARGETS[0], TARGETS[50]], [1e3, 1e-8]);
  assert.deepEqual(TRACE_TARGETS.slice(50, 101), TARGETS);
  assert.deepEqual(
    [1001, 1000, 1, 1e-8, -1e-13, null].map((error) => Math.round(51 * shareOfTargets(error))),
    [0, 1, 14, 51, 51, 0],
  );
});

test("a summary row has the statistics of the runs that did not fail", () => {
  const [row] = summarize([...runs([7, 1, 3, 9]), failed({ run: 4 })]).summary;
  const { std, ...rest } = row;
  assertClose(std, Math.sqrt(40 / 3));
  assert.deepEqual(rest, {
    ...{ suite: "classical", function: "sphere", dim: 2, instance: 0, optimizer: "a" },
    ...{ runs: 5, failures: 1, successes: 0, best: 1, median: 5, mean: 5, worst: 9, ert: null },
  });
});

test("ERT charges unsolved runs in full, and solved ones until they first came under the tolerance", () => {
  const lingering = trial({
    run: 1,
    error: 0,
    evaluations: 400,
    trace: [
      [1, 5],
      [300, 1e-9],
      [400, 0],
    ],
  });
  const [row] = summarize([
    trial({ error: 1e-9, evaluations: 100 }),
    lingering,
    trial({ run: 2, error: 1e-8 }),
  ]).summary;
  assert.deepEqual([row.successes, row.ert], [2, (100 + 300 + 1000) / 2]);
});

test("a score is the mean over functions: 0 for one that always failed, nothing for one with no known optimum", () => {
  const { scores } = summarize([
    ...runs([0, 0, 5]),
    ...runs([1], { function: "ackley" }),
    failed({ function: "rastrigin" }),
    trial({ function: "mine", error: -4, successTol: null }),
    trial({ dim: 3, successTol: null }),
  ]);
  assert.deepEqual(scores, [{ suite: "classical", dim: 2, optimizer: "a", score: (1 + 14 / 51) / 3 }]);
});
