// Our rivals beside their authors' published results, on the official CEC 2017 data at the official budget: for each
// function, Welch's t-test of the mean final errors, with Holm's correction over the functions.
//
// PUBLISHED names a CSV file with the columns suite, dim, function, algorithm, runs, mean, std and median.
// DIM (10) and RUNS (25) set the size.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { parse } from "csv-parse/sync";
import { holm } from "../dist/math/rank-tests.js";
import { mean, median, standardDeviation } from "../dist/math/statistics.js";
import { createProblem } from "../dist/problems/create.js";
import { shareOfTargets } from "../dist/results/targets.js";
import { printTable } from "./support/measure.js";
import { runTrial } from "./support/trials.js";

const { stdtr } = createRequire(import.meta.url)("cephes");
const [dim, runs] = [Number(process.env.DIM ?? 10), Number(process.env.RUNS ?? 25)];
const PAIRS = { lshade: "L-SHADE-rerun", lsrtde: "L-SRTDE", cmaes: "RB-IPOP-CMA-ES" };

function welch(ours, theirs) {
  const [a, b] = [ours, theirs].map(({ std, runs }) => std ** 2 / runs);
  // Means that agree to the digits that tables print are level, however small their spread.
  if (Math.abs(ours.mean - theirs.mean) <= 1e-5 * theirs.mean) return 1;
  if (a + b === 0) return 0;
  const degrees = Math.floor((a + b) ** 2 / (a ** 2 / (ours.runs - 1) + b ** 2 / (theirs.runs - 1)));
  return 2 * stdtr(degrees, -Math.abs(ours.mean - theirs.mean) / Math.sqrt(a + b));
}

async function measure(optimizer, theirs) {
  const problem = await createProblem({ suite: "cec2017", function: theirs.function, dim, instance: "official" });
  const errors = [];
  for (let run = 0; run < runs; run++) {
    const { error } = await runTrial(problem, optimizer, { run });
    errors.push(error < 1e-8 ? 0 : error);
  }
  problem.close();
  return { runs, mean: mean(errors), std: standardDeviation(errors), median: median(errors) };
}

if (process.env.PUBLISHED) {
  const published = parse(readFileSync(process.env.PUBLISHED), { columns: true, cast: true });
  const rows = [];
  for (const [optimizer, algorithm] of Object.entries(PAIRS)) {
    const pairs = [];
    for (const theirs of published.filter(
      (row) => row.suite === "cec2017" && row.dim === dim && row.algorithm === algorithm,
    )) {
      pairs.push({ ours: await measure(optimizer, theirs), theirs });
    }
    const adjusted = holm(pairs.map(({ ours, theirs }) => welch(ours, theirs)));
    const differing = (sign) =>
      pairs
        .filter(({ ours, theirs }, i) => adjusted[i] <= 0.05 && Math.sign(ours.mean - theirs.mean) === sign)
        .map(({ ours, theirs }) => `f${theirs.function} (${ours.mean.toPrecision(3)}; ${theirs.mean.toPrecision(3)})`)
        .join(", ");
    const scoreOf = (side) => mean(pairs.map((pair) => shareOfTargets(pair[side].median)));
    rows.push({
      optimizer,
      beside: algorithm,
      score: scoreOf("ours"),
      published: scoreOf("theirs"),
      level: `${adjusted.filter((p) => p > 0.05).length} of ${pairs.length}`,
      "better (our mean; theirs)": differing(-1),
      worse: differing(1),
    });
  }
  printTable(rows);
} else console.log("Set PUBLISHED to a CSV file of published results, and install the cec2017 data, to run this.\n");
