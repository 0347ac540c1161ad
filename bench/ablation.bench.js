// What each part of curvature-bfo earns: the score with that part switched off, on generated CEC 2017 instances and on
// functions without their structure. Run r is on instance 101 + r, which tuning never saw.
// RUNS (1) sets the size, and DIMS (10,10) the two dimensions.
import { mean, median } from "../dist/math/statistics.js";
import { createProblem } from "../dist/problems/create.js";
import { shareOfTargets } from "../dist/results/targets.js";
import { printTable } from "./support/measure.js";
import { runTrial } from "./support/trials.js";
import { UNSTRUCTURED, unstructuredProblem } from "./support/unstructured.js";

const runs = Number(process.env.RUNS ?? 1);
const [cecDim, otherDim] = (process.env.DIMS ?? "10,10").split(",").map(Number);

const SETS = {
  [`cec2017, D = ${cecDim}`]: Array.from({ length: 30 }, (_, i) => i + 1)
    .filter((number) => number !== 2)
    .map((number) => (instance) => createProblem({ suite: "cec2017", function: number, dim: cecDim, instance })),
  [`unstructured, D = ${otherDim}`]: Object.keys(UNSTRUCTURED).map(
    (name) => (instance) => unstructuredProblem(name, otherDim, instance),
  ),
};

const NO_STRUCTURE = { enableGrouping: false, enableAxes: false };
const VARIANTS = [
  ["curvature-bfo", {}],
  ["no grouping", { enableGrouping: false }],
  ["no axis scans", { enableAxes: false }],
  ["neither", NO_STRUCTURE],
  ["no descent", { enableDescent: false }],
  ["no swarming", { enableSwarming: false }],
  ["diagonal curvature", { curvature: "diagonal" }],
  ["metric colonies alone", { ...NO_STRUCTURE, enableDescent: false, enableSwarming: false }],
  ["cmaes", {}, "cmaes"],
  ["lsrtde", {}, "lsrtde"],
];

async function medianError(makeProblem, optimizer, knobs) {
  const errors = [];
  for (let run = 0; run < runs; run++) {
    const problem = await makeProblem(101 + run);
    errors.push((await runTrial(problem, optimizer, { knobs, run })).error);
    problem.close();
  }
  return median(errors);
}

const rows = [];
for (const [variant, knobs, optimizer = "curvature-bfo"] of VARIANTS) {
  const row = { variant };
  for (const [name, problems] of Object.entries(SETS)) {
    const shares = [];
    for (const makeProblem of problems) shares.push(shareOfTargets(await medianError(makeProblem, optimizer, knobs)));
    row[name] = mean(shares);
  }
  rows.push(row);
}
printTable(rows);
