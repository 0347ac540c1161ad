// How time and memory grow with the dimension and the population: one trial on shifted Rosenbrock, in a process of its
// own. Times are processor time for one evaluation, objective included, and memory is the process's peak.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { createProblem } from "../dist/problems/create.js";
import { cpuSeconds, printTable } from "./support/measure.js";
import { runTrial } from "./support/trials.js";

const SIZES = [
  [30, 0],
  [100, 0],
  [1000, 0],
  [30, 4096],
  [1000, 4096],
];
const SETTINGS = [
  ["bfo", { earlyStopping: false }],
  ["curvature-bfo", {}],
  ["curvature-bfo", { curvature: "diagonal" }],
  ["curvature-bfo", { curvature: "kronecker" }],
  ["lsrtde", {}],
];

async function measure({ optimizer, knobs, dim }) {
  const problem = await createProblem({ suite: "classical", function: "rosenbrock", dim, instance: 1 });
  const options = { knobs, budget: Math.max(1e5, 3e7 / dim), successTol: -Infinity };
  await runTrial(problem, optimizer, { ...options, budget: options.budget / 5 });
  const start = cpuSeconds();
  const { evaluations } = await runTrial(problem, optimizer, options);
  const microseconds = ((cpuSeconds() - start) / evaluations) * 1e6;
  return `${microseconds.toPrecision(2)} µs, ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`;
}

if (process.argv[2]) process.stdout.write(await measure(JSON.parse(process.argv[2])));
else {
  const rows = SETTINGS.map(([optimizer, settings]) => {
    const cells = SIZES.map(([dim, populationSize]) => {
      const job = { optimizer, dim, knobs: { ...settings, ...(populationSize && { populationSize }) } };
      const figures = execFileSync(process.execPath, [fileURLToPath(import.meta.url), JSON.stringify(job)]);
      return [`D = ${dim}${populationSize ? `, ${populationSize} bacteria` : ""}`, String(figures)];
    });
    return { optimizer: [optimizer, settings.curvature].filter(Boolean).join(", "), ...Object.fromEntries(cells) };
  });
  printTable(rows);
}
