// Optimizers and problems that a user lets go of give their kernel memory back through a finalizer. Left alone that
// comes too late: the garbage collector does not see that memory, so it feels no hurry, and a loop that awaits only
// promises never lets a finalizer run. So the library counts what it hands out, and now and then insists.
import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const BYTES_BETWEEN_COLLECTIONS = 256e6;
/** What an optimizer or a problem may hold beyond its own estimate: tables, bounds and working rows. */
const OVERHEAD_BYTES = 100_000;
const OVERHEAD_BYTES_PER_DIM = 200;

let bytesSinceCollection = 0;

/** Tells of a new object whose memory is freed only once it is garbage. */
export function noteHandedOut(dim: number, estimatedBytes = 0): void {
  bytesSinceCollection += estimatedBytes + OVERHEAD_BYTES + OVERHEAD_BYTES_PER_DIM * dim;
}

export async function reclaimIfDue(): Promise<void> {
  if (bytesSinceCollection < BYTES_BETWEEN_COLLECTIONS) return;
  bytesSinceCollection = 0;
  collectGarbage();
  // Finalizers run in a task of their own, which may come after the first of these.
  await setImmediate();
  await setImmediate();
}

let collect: (() => void) | undefined = globalThis.gc;

function collectGarbage(): void {
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc");
    setFlagsFromString("--no-expose-gc");
  }
  collect?.();
}
