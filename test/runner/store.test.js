import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { planExperiment } from "../../dist/runner/request.js";
import { acquireLock } from "../../dist/runner/store/lock.js";
import { openStore } from "../../dist/runner/store/store.js";
import { scratchFolder } from "../support/cli.js";

const BASE = { suite: "classical", dims: [2, 3], functions: ["sphere", "ackley"], optimizer: ["bfo"], runs: 2 };
const CHECKPOINT = { evaluations: 5, seconds: 1, state: Buffer.from("a\nstate") };

async function open(path, changes = {}, { resume = true, notices = [], edit = () => {} } = {}) {
  const plan = await planExperiment({ ...BASE, ...changes });
  edit(plan);
  const store = await openStore(path, plan, { resume, notify: (text) => notices.push(text) });
  return { store, keys: plan.trials.map(({ key }) => key) };
}

/** One trial finished, one failed and one checkpointed. */
async function unfinishedJob() {
  const path = join(scratchFolder(), "r.json");
  const { store, keys } = await open(path, {}, { resume: false });
  store.begin();
  store.record({ ...keys[0], status: "ok" });
  store.record({ ...keys[1], status: "failed" });
  store.saveCheckpoint(keys[2], CHECKPOINT);
  await store.close({ isComplete: false });
  return { path, keys };
}

test("a resumed job keeps finished trials and checkpoints, but not failures, and may add work", async () => {
  const { path, keys } = await unfinishedJob();
  const added = { runs: 3, functions: ["ackley", "rastrigin", "sphere"], optimizer: ["random", "bfo"] };
  const harmless = { dims: [3, 2], parallel: "population", budgetMultiplier: 1e4, set: { "bfo.populationSize": 50 } };
  const { store } = await open(path, { ...added, ...harmless });
  assert.deepEqual([...store.kept.values()], [{ ...keys[0], status: "ok" }]);
  assert.deepEqual(store.loadCheckpoint(keys[2]), CHECKPOINT);
  assert.equal(store.loadCheckpoint(keys[3]), undefined);
  await store.close({ isComplete: false });
});

test("any other change is refused by name, and leaves the journal as it was", async () => {
  const { path } = await unfinishedJob();
  const journal = fs.readFileSync(`${path}.journal.jsonl`);
  const cases = [
    [{ seed: 1 }, /--seed was 0 and is now 1/],
    [{ dims: [2] }, /--dims was 2 3 and is now 2/],
    [{ instance: 4, rotate: true }, /--instance was 0 and is now 4; --rotate was false/],
    [{ budgetMultiplier: 5 }, /--budget-multiplier was 10000 and is now 5/],
    [{ maxSteps: 5 }, /--max-steps was not set and is now 5/],
    [{ successTol: 1 }, /--success-tol/],
    [{ dtype: "float32" }, /--dtype/],
    [{ device: "tfjs" }, /--device/],
    [{ runs: 1 }, /--runs was 2 and is now 1/],
    [{ functions: ["sphere"] }, /--functions now leaves out ackley/],
    [{ optimizer: ["random"] }, /--optimizer now leaves out bfo/],
    [{ set: { populationSize: 20 } }, /bfo.populationSize was 50 and is now 20/],
    [{ suite: "cec2017", functions: [1], dims: [10], instance: 1 }, /the suite was classical and is now cec2017/],
  ];
  for (const [changes, message] of cases) await assert.rejects(open(path, changes), { name: "UsageError", message });
  const edit = (plan) => Object.assign(plan.fingerprints, { "the data of ackley at D = 3": "other" });
  await assert.rejects(open(path, {}, { edit }), /the data of ackley at D = 3 has changed/);
  assert.deepEqual(fs.readFileSync(`${path}.journal.jsonl`), journal);
  assert.ok(!fs.existsSync(`${path}.lock`));
});

test("a damaged checkpoint is passed over", async () => {
  const { path, keys } = await unfinishedJob();
  const file = join(`${path}.checkpoints`, fs.readdirSync(`${path}.checkpoints`)[0]);
  fs.truncateSync(file, fs.statSync(file).size - 1);
  const { store } = await open(path);
  assert.equal(store.loadCheckpoint(keys[2]), undefined);
  await store.close({ isComplete: false });
});

test("a new job sets an unfinished one aside, from where it can be resumed", async () => {
  const { path, keys } = await unfinishedJob();
  const notices = [];
  const { store } = await open(path, { seed: 9 }, { resume: false, notices });
  store.begin();
  assert.deepEqual([store.kept.size, store.loadCheckpoint(keys[2])], [0, undefined]);
  await store.close({ isComplete: false });
  const aside = await open(/--resume --output (.*)/.exec(notices[0])[1]);
  assert.deepEqual([aside.store.kept.size, aside.store.loadCheckpoint(keys[2])], [1, CHECKPOINT]);
  await aside.store.close({ isComplete: false });
});

test("a claim from another machine holds while it is refreshed, and not once it is stale", async () => {
  const folder = scratchFolder();
  const claim = join(folder, "elsewhere-7-1");
  fs.writeFileSync(claim, "");
  const refresh = setInterval(() => fs.utimesSync(claim, new Date(), new Date()), 20);
  await assert.rejects(
    acquireLock(folder, "j", () => {}),
    /Another job \(process 7 on another machine\) is writing j/,
  );
  clearInterval(refresh);
  fs.utimesSync(claim, 0, 0);
  (await acquireLock(folder, "j", assert.fail)).release();
  assert.ok(!fs.existsSync(folder));
});
