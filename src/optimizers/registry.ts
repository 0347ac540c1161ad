import { matchChoice } from "../support/errors.js";
import { bfo } from "./bfo/bfo.js";
import type { OptimizerDefinition } from "./optimizer.js";

/** The built-in optimizers, in the order in which they are listed. */
export const OPTIMIZERS: readonly OptimizerDefinition[] = [bfo];

export const DEFAULT_OPTIMIZER: string = bfo.name;

export function findOptimizer(name: string): OptimizerDefinition {
  const names = OPTIMIZERS.map((definition) => definition.name);
  return OPTIMIZERS[names.indexOf(matchChoice("optimizer", name, names))];
}
