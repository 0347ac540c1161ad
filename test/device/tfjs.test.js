import assert from "node:assert/strict";
import { test } from "node:test";
import { openDevice } from "../../dist/device/open.js";
import { padded } from "../../dist/device/tensorflow/batches.js";
import { Arena } from "../../dist/math/arena.js";
import { CPU_PRODUCTS } from "../../dist/math/cpu-products.js";
import { createProblem } from "../../dist/problems/create.js";
import { assertClose } from "../support/assertions.js";
import { randomMatrix } from "../support/dense.js";
import { tensorFlow, testConformance } from "./conformance.js";

const tf = tensorFlow();
const arena = new Arena();
const crashHandlers = () => ["uncaughtException", "unhandledRejection"].map((event) => process.listenerCount(event));
const handlersBefore = crashHandlers();
const device = await openDevice("tfjs");
const handlersAfter = crashHandlers();

await testConformance("tfjs");

test("the wasm backend leaves the process's crash handlers as they were", () => {
  assert.deepEqual(handlersAfter, handlersBefore);
});

test("a batch too large for one tensor is evaluated in slices, and still read back once", async (t) => {
  const problem = await createProblem({ suite: "classical", function: "sphere", dim: 3000, instance: 1 });
  const points = randomMatrix(arena, 1030, 3000, 1);
  const [values, expected] = [new Float64Array(points.rows), new Float64Array(points.rows)];
  const evaluator = await device.load(problem);
  const [reads, kernels] = [t.mock.method(tf.engine(), "read"), t.mock.method(tf.engine(), "runKernel")];
  await evaluator.evaluate(points.data, values);
  evaluator.close();
  problem.evaluate(points.data, expected);
  assertClose(values, expected, { relative: 1e-5 });
  assert.equal(kernels.mock.calls.filter((call) => call.arguments[0] === "Square").length, 2);
  assert.equal(reads.mock.callCount(), 1);
});

test("a colony too large for one tensor swarms in slices", async () => {
  const [positions, neighbours] = [randomMatrix(arena, 35, 300, 1), randomMatrix(arena, 250, 300, 2)];
  const law = { attraction: 0.1, attractionWidth: 1e-3, repulsion: 0.1, repulsionWidth: 1e-2 };
  const [forces, expected] = [arena.matrix(35, 300), arena.matrix(35, 300)];
  await device.products.swarm(positions, neighbours, law, forces);
  CPU_PRODUCTS.swarm(positions, neighbours, law, expected);
  assertClose(forces.data, expected.data, { absolute: 1e-5 });
});

test("batches of every size up to 4096 travel in 28 sizes, with little padding", () => {
  const lengths = Array.from({ length: 4096 }, (_, i) => i + 1);
  assert.equal(new Set(lengths.map(padded)).size, 28);
  assert.ok(
    lengths.every((length) => padded(length) >= length && padded(length) <= Math.max(length + 15, 1.25 * length)),
  );
});
