// Every CEC function's time for one evaluation, beside the organisers' C if BFO_BENCH_CEC_PEER names a program that
// wraps it. That is called as `peer <suite> <function number> <dim> <seconds>`, reads float64 points from its input,
// evaluates them over and over for that long, and prints its least seconds for one evaluation and then each value.
// The C reads the official data, so ours must be installed too. Without a peer, any instance will do.
// BFO_BENCH_BATCH sets the number of points in a call.
import { Arena } from "../dist/math/arena.js";
import { createProblem } from "../dist/problems/create.js";
import { loadSuite } from "../dist/problems/suite.js";
import { randomPoints, timeEvaluations, timePeer, worstDifference } from "./support/evaluation.js";
import { printTable } from "./support/measure.js";

const DIMS = { cec2015: [30, 50], cec2017: [30, 50], cec2022: [10, 20] };
const POINTS = 500;
const batch = Number(process.env.BFO_BENCH_BATCH ?? 100);
const peer = process.env.BFO_BENCH_CEC_PEER;

async function measure(suite, name, dim) {
  const problem = await createProblem({ suite, function: name, dim, instance: peer ? "official" : undefined });
  const arena = new Arena();
  const points = randomPoints(arena, problem, POINTS);
  const ours = await timeEvaluations(problem, points, batch);
  const theirs = peer && timePeer(peer, [suite, name.slice(1), dim, 0.05], points);
  problem.close();
  arena.dispose();
  return {
    name,
    ours: ours.seconds * 1e9,
    theirs: theirs?.seconds * 1e9,
    difference: theirs && worstDifference(ours.values, theirs.values),
  };
}

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const geometricMean = (values) => Math.exp(total(values.map(Math.log)) / values.length);

function summarise(results) {
  const [ours, theirs] = [results.map((result) => result.ours), results.map((result) => result.theirs)];
  const own = { "ns, geometric mean": geometricMean(ours) };
  if (!peer) return own;
  const least = results.reduce((a, b) => (a.theirs / a.ours < b.theirs / b.ours ? a : b));
  return {
    ...own,
    "C ns": geometricMean(theirs),
    "ratio, geometric mean": geometricMean(theirs) / geometricMean(ours),
    "ratio of totals": total(theirs) / total(ours),
    "least ratio": `${(least.theirs / least.ours).toFixed(1)} (${least.name})`,
    "worst relative difference": Math.max(...results.map(({ difference }) => difference)),
  };
}

if (!peer) console.log("BFO_BENCH_CEC_PEER is not set, so the official C is left out.\n");
const summary = [];
for (const [suite, dims] of Object.entries(DIMS)) {
  const rows = loadSuite(suite).functions.map(({ name }) => ({ [suite]: name }));
  for (const dim of dims) {
    const results = [];
    for (const row of rows) {
      const result = await measure(suite, row[suite], dim);
      results.push(result);
      row[`ns, D = ${dim}`] = result.ours;
      if (peer) row[`ratio, D = ${dim}`] = result.theirs / result.ours;
    }
    summary.push({ suite, dim, ...summarise(results) });
  }
  printTable(rows);
}
printTable(summary);
