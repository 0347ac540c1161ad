import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readLargeDocument } from "../../dist/results/large-document.js";
import { readResults } from "../../dist/results/read.js";
import { AWKWARD, failed, results, runs, save, saveText, trial } from "../report/made-up.js";

const TRIALS = [...runs([1, 2e-9]), failed({ run: 2, message: `${AWKWARD} {"é\\` })];
const TEXT = JSON.stringify(results(TRIALS), null, 1);
const refuses = (path, message) => assert.throws(() => readResults(path), { name: "UsageError", message });

test("results read the same however an editor saved them", () => {
  const forms = [
    TEXT,
    `\uFEFF${TEXT.replaceAll("\n", "\r\n")}`,
    Buffer.from(`\uFEFF${TEXT}`, "utf16le"),
    Buffer.from(TEXT, "utf16le").swap16(),
    TEXT.replace("{", '{ // an open { and a lone "').replace(/\n}$/, ",}"),
    TEXT.replace('"trials": [', '"Trials": [').replaceAll('"ok"', '"OK"'),
  ];
  for (const form of forms) assert.deepEqual(readResults(saveText(form)).trials, TRIALS);
});

test("parsing in pieces gives what JSON.parse gives", () => {
  const property = fc.property(fc.jsonValue({ maxDepth: 5 }), (value) => {
    const text = JSON.stringify({ trials: [value, { value }], value });
    assert.deepEqual(readLargeDocument(saveText(text), "file").value, JSON.parse(text));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a file cut anywhere says that it is cut", () => {
  for (let length = 2; length < TEXT.length; length += 37)
    refuses(saveText(TEXT.slice(0, length)), /results\.json is cut short/);
});

test("what is not usable results is refused with the file, the place and the cause", () => {
  refuses("nowhere.json", /Cannot read the results file nowhere\.json: there is no such file/);
  refuses("results.json.journal.jsonl", /is a job's journal.*--resume/);
  refuses(saveText(""), /results\.json is empty/);
  refuses(saveText('{"formatVersion": 2}'), /format 2 is newer .* Upgrade/);
  refuses(saveText('{"suite": "classical"}'), /is not a results file/);
  refuses(saveText("null"), /is not a results file/);
  refuses(
    saveText(TEXT.replace('"error": 1,', '"error": "big",')),
    /results\.json:\d+:\d+: trials\[0\]\.error: expected a number/,
  );
  refuses(
    save([
      trial({
        trace: [
          [5, 2],
          [3, 1],
        ],
      }),
    ]),
    /trials\[0\]\.trace\[1\]: expected \[evaluations, error\]/,
  );
  refuses(save([trial({ bestX: [1, "x"] })]), /trials\[0\]\.bestX\[1\]/);
  refuses(save([trial(), trial()]), /trials\[1\]: it repeats trials\[0\]/);
});

test("unknown fields are kept, the summary is worked out afresh, and the config fills what trials leave out", () => {
  const bare = { ...trial({ error: 0.01 }), budget: undefined, successTol: undefined, later: true };
  const { trials, summary } = readResults(save([bare], { config: { budgetMultiplier: 500, successTol: 0.1 } }));
  assert.deepEqual([trials[0].later, trials[0].budget, summary[0].successes], [true, 1000, 1]);
});
