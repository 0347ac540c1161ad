// Two workers against one, by the wall time of whole commands. It needs two idle cores.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { folder, timeJob } from "./support/jobs.js";
import { fastest, printTable } from "./support/measure.js";

/** Real work rather than a wait for the clock, which would scale even on one core. */
function costlyRastrigin(x, rounds) {
  let burnt = 1;
  for (let i = 0; i < rounds; i++) burnt = Math.sqrt(burnt + i);
  return x.reduce((sum, v) => sum + v * v + 10 - 10 * Math.cos(2 * Math.PI * v), burnt > 0 ? 0 : 1);
}

async function writeCostlySuite(microseconds) {
  // Timed in short calls, as it will be used: one long call is compiled differently.
  const [calls, trialRounds, point] = [1000, 1e4, new Float64Array(30)];
  const seconds = await fastest(() => {
    for (let i = 0; i < calls; i++) costlyRastrigin(point, trialRounds);
  });
  const rounds = Math.round((microseconds * 1e-6 * calls * trialRounds) / seconds);
  writeFileSync(
    join(folder, "costly.mjs"),
    `export default (x) => (${costlyRastrigin.name})(x, ${rounds});\n${costlyRastrigin}`,
  );
  const costly = { name: "costly", objective: { module: "costly.mjs" }, bounds: [-4, 6], optimum: 0 };
  writeFileSync(join(folder, "costly.json"), JSON.stringify({ formatVersion: 1, name: "costly", functions: [costly] }));
}

const COSTLY = "run costly.json --dims 30 --runs 1 --budget 1e5 --success-tol 0 --parallel population";
const CASES = {
  "trials: cec2017, D = 30": "cec --year 2017 --instance 1 --dims 30 --runs 3 --parallel trials",
  "trials: the same with 12 runs": "cec --year 2017 --instance 1 --dims 30 --runs 12 --parallel trials",
  "population: 100 µs, bfo": `${COSTLY} --population 160 --optimizer bfo --set earlyStopping=false`,
  "population: 100 µs, curvature-bfo": `${COSTLY} --population 160`,
  "population: 100 µs, cmaes": `${COSTLY} --population 160 --optimizer cmaes`,
  "population: 100 µs, cmaes of 1024": `${COSTLY} --population 1024 --optimizer cmaes`,
};

await writeCostlySuite(100);
const rows = [];
for (const [name, command] of Object.entries(CASES)) {
  if (!name.includes(process.env.CASE ?? "")) continue;
  const one = await timeJob(`${command} --nproc-per-node 1`);
  const two = await timeJob(`${command} --nproc-per-node 2`);
  const inTrials = ({ results }) => results.trials.reduce((sum, trial) => sum + trial.seconds, 0);
  const lanes = two.results.environment.parallel === "trials" ? 2 : 1;
  rows.push({
    case: name,
    evaluations: one.evaluations,
    "µs each": (inTrials(one) / one.evaluations) * 1e6,
    "one worker (s)": one.seconds,
    "two (s)": two.seconds,
    "speed-up": one.seconds / two.seconds,
    "within the trials": (lanes * inTrials(one)) / inTrials(two),
  });
}
printTable(rows);
