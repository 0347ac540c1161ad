// How the time and memory of `report` grow, on made-up results with the shape of a full cec2017 job.
// BFO_BENCH_LARGE=1 starts from all four dimensions instead of one; ten times that is a file of nearly a gigabyte.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeFileAtomic } from "../dist/support/files.js";
import { printTable } from "./support/measure.js";

const BIN = fileURLToPath(new URL("../bin/bfo-bench", import.meta.url));
const PRINT_USAGE = "data:text/javascript,process.on('exit',()=>console.log(JSON.stringify(process.resourceUsage())))";
const DIMS = process.env.BFO_BENCH_LARGE ? [10, 30, 50, 100] : [30];
const FULL = { instances: 1, optimizers: 5, runs: 51 };
const TRACE_POINTS = 70;

const upTo = (count) => Array.from({ length: count }, (_, i) => i);

function madeUpTrial(key, skill) {
  const budget = 10_000 * key.dim;
  const decades = 4 + 10 * skill + 4 * Math.random();
  const trace = upTo(TRACE_POINTS).map((i) => [
    Math.ceil(budget ** (i / (TRACE_POINTS - 1))),
    10 ** (7 - (decades * i) / TRACE_POINTS),
  ]);
  const outcome = {
    status: "ok",
    stopReason: "budget",
    budget,
    successTol: 1e-8,
    evaluations: budget,
    nanEvaluations: 0,
  };
  return { ...key, ...outcome, error: trace.at(-1)[1], bestX: upTo(key.dim).map(Math.random), trace, seconds: 1 };
}

function* resultsText({ instances, optimizers, runs }) {
  const environment = { version: "0", node: "0", device: "cpu", dtype: "float64", worldSize: 1, parallel: "trials" };
  let lead = `{"formatVersion":1,"config":{},"environment":${JSON.stringify(environment)},"trials":[`;
  const problems = upTo(instances).flatMap((instance) =>
    DIMS.flatMap((dim) => upTo(29).map((f) => ({ suite: "cec2017", function: `f${f + 2}`, dim, instance }))),
  );
  for (const problem of problems) {
    for (const i of upTo(optimizers)) {
      const skill = Math.random();
      yield lead + upTo(runs).map((run) => JSON.stringify(madeUpTrial({ ...problem, optimizer: `o${i}`, run }, skill)));
      lead = ",";
    }
  }
  yield "]}";
}

const folder = mkdtempSync(join(tmpdir(), "bfo-bench-"));
const [input, output] = ["results.json", "report.html"].map((name) => join(folder, name));

function measure(results, shape) {
  writeFileAtomic(input, resultsText(shape));
  const args = ["--import", PRINT_USAGE, BIN, "report", input, "-o", output];
  const usage = JSON.parse(execFileSync(process.execPath, args, { stdio: "pipe" }));
  return {
    results,
    trials: 29 * DIMS.length * shape.instances * shape.optimizers * shape.runs,
    "file (MB)": statSync(input).size / 1e6,
    "CPU (s)": (usage.userCPUTime + usage.systemCPUTime) / 1e6,
    "peak memory (MB)": usage.maxRSS / 1e3,
    "page (MB)": statSync(output).size / 1e6,
  };
}

try {
  const tenfold = process.env.BFO_BENCH_LARGE ? ["instances"] : Object.keys(FULL);
  printTable([
    measure(`D = ${DIMS.join(", ")}`, FULL),
    ...tenfold.map((size) => measure(`10 × the ${size}`, { ...FULL, [size]: 10 * FULL[size] })),
  ]);
} finally {
  rmSync(folder, { recursive: true });
}
