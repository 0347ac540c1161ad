import type { Optimizer } from "../optimizer.js";

/** What the BFO family offers beyond any optimizer, for callers that take one step at a time. */
export interface Forager extends Optimizer {
  /** Whole cycles of chemotaxis, reproduction and dispersal. */
  readonly steps: number;
  status(): ForagerStatus;
  /** Says, between a `tell` and an `ask`, that the objective has changed. What is kept will be evaluated again. */
  reevaluate(): void;
}

export interface ForagerStatus {
  /** The mean distance to the centroid, in a box of side 1. */
  readonly diversity: number;
  /** Chemotaxis steps since the last new best. */
  readonly stagnation: number;
  readonly stepSize: number;
}
