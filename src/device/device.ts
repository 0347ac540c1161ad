import type { Products } from "../math/products.js";
import type { Problem } from "../problems/problem.js";
import type { Awaitable } from "../support/awaitable.js";

/** Where batches are evaluated and the optimizers' heavy products are done. A worker has one for its whole life. */
export interface Device {
  /** What results record: the device really in use, with a software adapter marked as such. */
  readonly description: string;
  /** True if values are float64 and the same on every machine. If not, what is reported is rescored on the host. */
  readonly isExact: boolean;
  readonly products: Products;
  /** Puts a problem's constants on the device. A problem that it cannot run, such as a user's, runs on the host. */
  load(problem: Problem): Awaitable<Evaluator>;
  close(): Awaitable<void>;
}

/** A problem on a device. Closing it frees what the device holds, and leaves the problem open. */
export type Evaluator = Pick<Problem, "evaluate" | "close">;
