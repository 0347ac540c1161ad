// Timing a problem's evaluations, for the benchmarks that set them beside C.
import { spawnSync } from "node:child_process";
import { Random } from "../../dist/math/random.js";
import { fastest } from "./measure.js";

/** Uniform in the problem's box, in kernel memory as the optimizers' populations are. */
export function randomPoints(arena, { dim, lower, upper }, count) {
  const points = arena.matrix(count, dim);
  Random.keyed("bench", dim).uniform(points, 0);
  points.data.forEach((share, i) => {
    points.data[i] = lower[i % dim] + share * (upper[i % dim] - lower[i % dim]);
  });
  return points.data;
}

/** The values at `points`, and the least processor time for one, when they are evaluated `batch` at a time. */
export async function timeEvaluations(problem, points, batch) {
  const values = new Float64Array(points.length / problem.dim);
  const batches = Array.from({ length: Math.ceil(values.length / batch) }, (_, i) => [
    points.subarray(i * batch * problem.dim, (i + 1) * batch * problem.dim),
    values.subarray(i * batch, (i + 1) * batch),
  ]);
  const rounds = 10;
  const seconds = await fastest(() => {
    for (let round = 0; round < rounds; round++) {
      for (const [batchPoints, batchValues] of batches) problem.evaluate(batchPoints, batchValues);
    }
  }, 15);
  return { seconds: seconds / rounds / values.length, values };
}

/** Runs a program that reads float64 numbers, and prints its least seconds for one evaluation and then each value. */
export function timePeer(program, args, numbers) {
  const input = new Uint8Array(Float64Array.from(numbers).buffer);
  const { status, stdout, stderr, error } = spawnSync(program, args.map(String), { input, encoding: "utf8" });
  if (status !== 0) throw new Error(`${program} failed: ${error?.message ?? stderr}`);
  const [seconds, ...values] = stdout.trim().split("\n").map(Number);
  return { seconds, values };
}

export const worstDifference = (values, reference) =>
  Math.max(...reference.map((value, i) => Math.abs(values[i] - value) / Math.abs(value)));
