// Shared by the tests of problems.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import { digestOf, parseNumbers, suiteFiles } from "../../dist/problems/cec/data-files.js";
import { loadSuite } from "../../dist/problems/suite.js";
import { UsageError } from "../../dist/support/errors.js";
import { ROOT, scratchFolder } from "../support/cli.js";

export const CEC_SUITES = ["cec2015", "cec2017", "cec2022"];

export const fixturePath = (...parts) => join(ROOT, "test/fixtures/cec", ...parts);

export const readLines = (path) => readFileSync(path, "utf8").trim().split("\n").map(JSON.parse);

/** The values of a problem or an evaluator at points given as arrays. */
export function valuesAt(evaluator, points) {
  const values = new Float64Array(points.length);
  evaluator.evaluate(Float64Array.from(points.flatMap((point) => [...point])), values);
  return values;
}

/** For assert.throws and assert.rejects. */
export const usageError = (pattern) => ({ name: new UsageError().name, message: pattern });

/** Writes a suite file, given as text or as an object, and returns its path. */
export function writeSuite(content, name = "suite.json", folder = scratchFolder()) {
  writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content, null, 2));
  return join(folder, name);
}

/**
 * A CEC suite at D = 10 whose "official" data is the synthetic fixture, so that installing and reading can be tested
 * without the organisers' files. `files` has their bytes by name, and `archive` is the zip that the suite pins.
 */
export function syntheticSuite(year, url = "http://127.0.0.1:1/data.zip") {
  const source = fixturePath(year, "input_data");
  const files = Object.fromEntries(readdirSync(source).map((name) => [name, readFileSync(join(source, name))]));
  files["Rand_Seeds.txt"] = Buffer.from(Array.from({ length: 1000 }, (_, i) => `${5001 + i}.0\n`).join(""));
  const archive = zipOf(files);
  const definition = JSON.parse(readFileSync(join(ROOT, "suites", `${year}.json`), "utf8"));
  for (const fn of definition.functions) fn.dims = [10];
  const sha256 = createHash("sha256").update(archive).digest("hex");
  const folder = scratchFolder();
  const data = { url, bytes: archive.length, sha256, digests: "digests.json" };
  const suite = loadSuite(writeSuite({ ...definition, name: "synthetic", data }, "suite.json", folder));
  const digests = suiteFiles(suite).map((file) => [
    file.name,
    digestOf(parseNumbers(files[file.name], file, file.name)),
  ]);
  writeFileSync(
    join(folder, "digests.json"),
    JSON.stringify({ formatVersion: 1, digests: Object.fromEntries(digests) }),
  );
  return { suite, files, archive };
}

export const zipOf = (files, outside = {}) => Buffer.from(zipSync({ "kit/input_data": files, ...outside }));
