import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import stringWidth from "string-width";
import { formatSummary } from "../../dist/report/terminal.js";
import { formatTable, wrapText } from "../../dist/support/table.js";
import { failed, runs, trial } from "./made-up.js";

const TRIALS = [
  ...runs([1e-9, 2e-9, 3e-9], { optimizer: "curvature-bfo", evaluations: 250 }),
  ...runs([10, 20, 60], { optimizer: "bfo" }),
];
const lineOf = (text, start) =>
  text
    .split("\n")
    .find((line) => start.test(line))
    .split(/\s{2,}/);

test("optimizers share one table, under the name of the instance, with the leader marked and the scores", () => {
  const text = formatSummary(TRIALS, Infinity);
  assert.match(text, /^classical, D = 2, instance 0 \(unshifted\)\n/);
  assert.deepEqual(lineOf(text, /^sphere +bfo/), [
    "sphere",
    "bfo",
    "0/3",
    "1.00e+01",
    "2.00e+01",
    "3.00e+01",
    "6.00e+01",
    "2.65e+01",
    "-",
  ]);
  assert.match(text, /curvature-bfo \* +3\/3 .* 250\n/);
  assert.match(text, /score: curvature-bfo 1\.000, bfo 0\.157/);
  assert.match(formatSummary([trial({ suite: "cec2017", instance: 4 })]), /cec2017, D = 2, generated instance 4/);
  assert.match(formatSummary([trial({ suite: "cec2017", instance: "official" })]), /official instance/);
});

test("with an unknown optimum, values keep the digits that tell them apart, and the best point is given", () => {
  const own = { function: "cost", successTol: null };
  const text = formatSummary(
    [trial({ ...own, error: 1234.52 }), trial({ ...own, error: 1234.51, optimizer: "b" })],
    200,
  );
  assert.deepEqual(lineOf(text, /^cost +b/), ["cost", "b *", "1", ...Array(4).fill("1234.51"), "0"]);
  assert.match(text, /best of cost: 1234\.51 at x = \[0\.5, 0\.25\], by b\n/);
});

test("it fits any terminal from 36 columns, and keeps the medians", () => {
  for (const width of [36, 40, 60, 80]) {
    const text = formatSummary(TRIALS, width);
    assert.ok(
      text.split("\n").every((line) => line.length <= width),
      text,
    );
    assert.match(text, /2\.00e\+01/);
  }
});

test("failures and NaNs are reported, and a message cannot steer the terminal", () => {
  const trials = [
    trial(),
    failed({ run: 1, message: "no\n\u001b[2Jlicence" }),
    trial({ function: "ackley", nanEvaluations: 7 }),
  ];
  const text = formatSummary(trials, Infinity);
  assert.match(text, /FAILED: 1 of 2 runs of a on sphere: no \[2Jlicence/);
  assert.match(text, /NaN: 7 evaluations of a on ackley/);
});

test("training trials show the median loss and accuracy at their end", () => {
  const trials = [0.2, 0.4].map((loss, run) => {
    const training = [
      { step: 0, seconds: 0, loss: 2, testAccuracy: 0.1 },
      { step: 50, seconds: 2, loss, testAccuracy: 1 - loss },
    ];
    return trial({ suite: "neural", function: "mlp", optimizer: "kfac", run, successTol: null, training });
  });
  assert.deepEqual(lineOf(formatSummary(trials, Infinity), /^mlp/), ["mlp", "kfac", "2", "0.3", "70.0%", "50", "2"]);
});

test("columns line up by the width that characters take on the screen", () => {
  const lines = formatTable(
    [{ title: "name" }, { title: "n", align: "right" }],
    [
      ["細菌採餌", "1"],
      ["e\u0301", "22"],
    ],
  ).split("\n");
  assert.deepEqual(
    lines.map((line) => stringWidth(line)),
    [12, 12, 12, 12],
  );
});

test("wrapping loses no character and passes no margin", () => {
  const property = fc.property(fc.string(), fc.integer({ min: 2, max: 12 }), (text, width) => {
    const lines = wrapText(text, width);
    assert.equal(lines.join("").replaceAll(" ", ""), text.replaceAll(" ", ""));
    assert.ok(lines.every((line) => line.length <= width));
  });
  fc.assert(property, { seed: 1 });
});
