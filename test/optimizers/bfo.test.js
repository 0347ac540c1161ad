import assert from "node:assert/strict";
import { test } from "node:test";
import { CPU_PRODUCTS } from "../../dist/math/cpu-products.js";
import { dispersalProbability, levyScale, nextStepSize } from "../../dist/optimizers/bfo/schedules.js";
import { createProblem } from "../../dist/problems/create.js";
import { problemOf, rugged, runSearch, sphere } from "../search/support.js";
import { assertClose } from "../support/assertions.js";
import { BARE, difference, forage } from "./forage.js";
import { plainForce } from "./plain-swarming.js";

const UNEVEN = { lower: [100, -0.01, 0], upper: [300, 0.01, 1] };
const inUnits = (vector) => vector.map((x, j) => x / (UNEVEN.upper[j] - UNEVEN.lower[j]));
const NO_REPRODUCTION = { ...BARE, chemotaxisSteps: 1000 };

test("the colony starts across the whole box", async () => {
  const points = await forage("bfo", { populationSize: 1000 }, UNEVEN).exchange(() => 0);
  for (const j of [0, 1, 2]) {
    const shares = points.map((point) => inUnits(difference(point, UNEVEN.lower))[j]).sort((a, b) => a - b);
    assertClose(
      shares,
      shares.map((_, i) => i / 1000),
      { absolute: 0.06 },
    );
  }
});

test("a tumble is the step size times the Lévy scale long, in shares of each range", async () => {
  const knobs = { ...BARE, stepSizeMax: 0.02, levySchedule: "linear-decrease" };
  const lengthsOf = async (knobs) => {
    const [start, tumbled] = await forage("bfo", knobs, { ...UNEVEN, budget: 100 }).step(() => 0);
    return tumbled.map((point, i) => Math.hypot(...inUnits(difference(point, start[i]))));
  };
  assertClose(await lengthsOf(knobs), new Array(50).fill(0.02 * 0.65), { relative: 1e-10 });
  const raw = await lengthsOf({ ...knobs, normalizeDirections: false });
  assert.ok(Math.max(...raw) > 5 * Math.min(...raw));
});

test("swarming adds a tenth of the force, measured in a box of side 1", async () => {
  const law = { attraction: 0.3, attractionWidth: 0.5, repulsion: 0.7, repulsionWidth: 6 };
  const [start, plain] = await forage("bfo", BARE, UNEVEN).step(() => 0);
  const [, swarmed] = await forage("bfo", { ...BARE, ...law, enableSwarming: true }, UNEVEN).step(() => 0);
  const units = start.map(inUnits);
  const expected = units.flatMap((x) => plainForce(x, units, law).map((force) => 0.1 * force));
  assertClose(
    swarmed.flatMap((point, i) => inUnits(difference(point, plain[i]))),
    expected,
    { absolute: 1e-12 },
  );
});

test("above 256 bacteria each swarms with a fresh sample of 64", async () => {
  const neighboursOf = async (populationSize) => {
    const seen = [];
    const swarm = (positions, neighbours, ...rest) => {
      seen.push(Array.from({ length: neighbours.rows }, (_, i) => neighbours.data[2 * i]));
      CPU_PRODUCTS.swarm(positions, neighbours, ...rest);
    };
    const { exchange } = forage("bfo", { populationSize }, { products: { swarm } });
    for (let i = 0; i < 3; i++) await exchange(() => 0);
    return seen;
  };
  assert.equal((await neighboursOf(256))[0].length, 256);
  const [first, second] = await neighboursOf(5000);
  assert.deepEqual([first.length, new Set(first).size], [64, 64]);
  assert.notDeepEqual(first, second);
});

test("a bacterium swims on while it gains, at most swimLength times, and a failed swim leaves it where it was", async () => {
  const { exchange, colony, optimizer } = forage("bfo", { ...NO_REPRODUCTION, populationSize: 4, swimLength: 2 });
  const tell = (...values) => exchange((_, row) => values[row]);
  const start = await tell(10, 10, 10, 10);
  const tumbled = await tell(10, 9, 9, 9);
  const first = await tell(9, 8, 8);
  const second = await tell(20, 1);
  assert.deepEqual([first.length, second.length], [3, 2]);
  assertClose(
    difference(second[1], start[3]),
    difference(tumbled[3], start[3]).map((x) => 3 * x),
  );
  assert.deepEqual(colony(), { positions: [start[0], tumbled[1], first[1], second[1]], fitness: [10, 9, 8, 1] });
  assert.deepEqual([[...optimizer.best.position], optimizer.best.value], [second[1], 1]);
  assert.equal((await tell(0, 0, 0, 0)).length, 4);
});

test("no bacterium is evaluated twice in one place", async () => {
  const problem = problemOf(rugged, { dim: 10 });
  await runSearch(problem, { budget: 12_000 });
  assert.equal(new Set(problem.points.map(String)).size, 12_000);
});

test("the better half overwrites the worse, fitness included, and the median stays", async () => {
  const { exchange, colony } = forage("bfo", { ...BARE, populationSize: 5 });
  const start = await exchange((_, row) => [5, 1, 3, Infinity, 2][row]);
  await exchange(() => Infinity);
  assert.deepEqual(colony(), { positions: [1, 1, 2, 4, 4].map((i) => start[i]), fitness: [1, 1, 3, 2, 2] });
});

test("dispersal respawns the stated shares anywhere and near the best", async () => {
  const knobs = { ...BARE, populationSize: 4000, eliminationProb: 0.3, globalRespawnRatio: 0.25, stepSizeMax: 1e-5 };
  const { step, exchange, optimizer } = forage("bfo", knobs);
  await step(sphere);
  const best = [...optimizer.best.position];
  const newcomers = await exchange(sphere);
  const near = newcomers.filter((point) => Math.hypot(...difference(point, best)) < 1e-3);
  assertClose([newcomers.length / 4000, near.length / newcomers.length], [0.3, 0.75], { absolute: 0.04 });
});

test("stagnation, or else low diversity, raises the chance of dispersal", () => {
  const cases = [
    [0.2, 5, 1],
    [0.2, 6, 0],
    [0.4, 6, 1],
    [0.2, 0, 1e-4],
    [0.3, 0, 1e-4],
  ];
  assertClose(
    cases.map((args) => dispersalProbability(...args)),
    [0.2, 0.3, 0.5, 0.6, 0.8],
  );
});

test("the schedules run between their stated ends", () => {
  const progress = [0, 1 / 3, 1, 2];
  const scales = (schedule) => progress.map((at) => levyScale(schedule, at));
  assertClose(scales("constant"), [1, 1, 1, 1]);
  assertClose(scales("linear-decrease"), [1, 1 - 0.7 / 3, 0.3, 0.3]);
  assertClose(scales("cosine"), [1, 0.825, 0.3, 0.3]);
  const next = (stepSchedule, ...args) => nextStepSize({ stepSchedule, stepSizeMin: 1, stepSizeMax: 4 }, ...args);
  assertClose(
    progress.map((at) => next("linear", 2, true, at)),
    [4, 3, 1, 1],
  );
  assertClose(
    progress.map((at) => next("cosine", 2, true, at)),
    [4, 3.25, 1, 1],
  );
  const adaptive = [
    [2, true],
    [2, false],
    [3.9, true],
    [1.01, false],
  ];
  assertClose(
    adaptive.map((args) => next("adaptive", ...args, 0)),
    [2.1, 1.9, 4, 1],
  );
});

test("status gives the stagnation, the step size and the mean distance to the centroid", async () => {
  const { exchange, optimizer } = forage("bfo", NO_REPRODUCTION, UNEVEN);
  const units = (await exchange(() => 0)).map(inUnits);
  for (let i = 0; i < 4; i++) await exchange(() => 0);
  const centroid = [0, 1, 2].map((j) => units.reduce((sum, x) => sum + x[j] / 50, 0));
  const diversity = units.reduce((sum, x) => sum + Math.hypot(...difference(x, centroid)) / 50, 0);
  const status = optimizer.status();
  assertClose([status.diversity, status.stagnation, status.stepSize], [diversity, 3, 0.1 * 0.95 ** 3]);
});

test("early stopping comes after `patience` steps that gain no more than the tolerance", async () => {
  const run = (gainPerStep, knobs) => {
    let evaluations = 0;
    const falling = problemOf(() => (-gainPerStep * evaluations++) / 10);
    return runSearch(falling, { knobs: { ...BARE, populationSize: 10, convergencePatience: 3, ...knobs } });
  };
  const { stopReason, evaluations } = await run(1e-7);
  assert.deepEqual([stopReason, evaluations], ["early-stopping", 10 + 4 * 10]);
  assert.equal((await run(5e-7)).stopReason, "budget");
  assert.equal((await run(0, { earlyStopping: false })).stopReason, "budget");
});

for (const optimizer of ["bfo", "adaptive-bfo", "hybrid-bfo"]) {
  test(`${optimizer} solves the shifted sphere at D = 30 to 1e-8, and runs with one bacterium`, async () => {
    const problem = await createProblem({ suite: "classical", function: "sphere", dim: 30, instance: 1 });
    assert.equal((await runSearch(problem, { optimizer, budget: 300_000 })).stopReason, "target");
    assert.ok((await runSearch(problemOf(sphere), { optimizer, knobs: { populationSize: 1 } })).error < 0.1);
  });
}
