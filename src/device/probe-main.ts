// The process that probe.ts starts. It opens the device that its argument names, and evaluates one function on it.
import { createProblem } from "../problems/create.js";
import { messageOf } from "../support/errors.js";
import { openDevice } from "./open.js";
import type { Verdict } from "./probe.js";

const POINT = Float64Array.of(0.5, -1, 2.25);
/** Σ x² + 10 − 10 cos 2πx, term by term. */
const RASTRIGIN_AT_POINT = 20.25 + 1 + 15.0625;

async function tryDevice(name: string): Promise<Verdict> {
  const device = await openDevice(name);
  const problem = await createProblem({ suite: "classical", function: "rastrigin", dim: POINT.length });
  const values = new Float64Array(1);
  await (await device.load(problem)).evaluate(POINT, values);
  if (Math.abs(values[0] - RASTRIGIN_AT_POINT) < 1e-4) return { description: device.description };
  return { fault: `${device.description} gave ${values[0]} where ${RASTRIGIN_AT_POINT} is right. Use another device.` };
}

const verdict = await tryDevice(process.argv[2]).catch((error: unknown) => ({ fault: messageOf(error) }));
process.send?.(verdict, () => process.exit());
