// A loop that never gives the event loop a turn, and never closes anything, must not run out of kernel memory.
import assert from "node:assert/strict";
import { test } from "node:test";
import { AdaptiveBFO, AskTell } from "bfo-bench";
import { memory } from "../../dist/kernels/memory.js";

test("optimizers that are let go of give their memory back, and one that is kept is not disturbed", async () => {
  const settings = { dim: 3, bounds: [-5, 5], optimizer: "cmaes" };
  const kept = new AskTell(settings);
  const points = await kept.ask();
  // Each has room for a colony of 40 MB, so 25 that were never freed would take a gigabyte.
  const knobs = { populationSize: 2, maxPopulationSize: 10_000 };
  const uses = [
    () => new AskTell({ dim: 100, bounds: [0, 1], optimizer: "adaptive-bfo", knobs }).ask(),
    () => new AdaptiveBFO(new Float64Array(100), knobs).step(() => 0, { maxFe: 1 }),
  ];
  for (const use of uses) {
    for (let i = 0; i < 25; i++) await use();
    assert.ok(memory.buffer.byteLength < 900e6, `${memory.buffer.byteLength} bytes`);
  }
  assert.deepEqual(await kept.ask(), points);
});
