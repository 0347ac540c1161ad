// Evaluations to reach 1e-8 on the shifted classical functions: `cmaes` and `curvature-bfo` beside pycma's IPOP-CMA-ES,
// with a rank-sum test of `cmaes` against it. DIMS (10) and RUNS (12) set the size; 30,50 takes about half an hour.
import { rankSumTest } from "../dist/math/rank-tests.js";
import { median } from "../dist/math/statistics.js";
import { createProblem } from "../dist/problems/create.js";
import { printTable } from "./support/measure.js";
import { hasPycma, NO_PYCMA, runPycma } from "./support/pycma.js";
import { runTrial } from "./support/trials.js";

const dims = (process.env.DIMS ?? "10").split(",").map(Number);
const runs = Number(process.env.RUNS ?? 12);

const isSolved = ({ error }) => error < 1e-8;
/** Orders the runs that succeeded by their evaluations, and after them the rest by their errors. */
const standing = (run) => (isSolved(run) ? run.evaluations : 1e9 + run.error);
const describe = (all) => `${all.filter(isSolved).length}: ${Math.round(median(all.map((run) => run.evaluations)))}`;

async function runOurs(problem, optimizer) {
  const outcomes = [];
  for (let run = 0; run < runs; run++) outcomes.push(await runTrial(problem, optimizer, { run }));
  return outcomes;
}

if (hasPycma) {
  const rows = [];
  for (const dim of dims) {
    for (const name of ["sphere", "rosenbrock", "ackley", "rastrigin"]) {
      const problem = await createProblem({ suite: "classical", function: name, dim, instance: 1 });
      const pycma = runPycma(problem, { runs, budget: 1e4 * dim });
      const [cmaes, curvature] = [await runOurs(problem, "cmaes"), await runOurs(problem, "curvature-bfo")];
      const slowest = Math.max(...curvature.map((run) => run.evaluations));
      rows.push({
        function: name,
        dim,
        pycma: describe(pycma),
        cmaes: describe(cmaes),
        p: rankSumTest(cmaes.map(standing), pycma.map(standing)).p,
        "curvature-bfo": describe(curvature),
        "its slowest over pycma's median": slowest / median(pycma.map((run) => run.evaluations)),
      });
      problem.close();
    }
  }
  console.log(`Runs solved out of ${runs}: median evaluations.\n`);
  printTable(rows);
} else console.log(NO_PYCMA);
