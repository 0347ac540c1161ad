import type { Group } from "./grouping.js";

/** The ways of searching that compete for a group's budget. */
export const STRATEGIES = ["axes", "descent", "narrow", "local", "wide", "swarm"] as const;
export type Strategy = (typeof STRATEGIES)[number];

/** A group of variables, and what has been learnt about searching it. Plain data. */
export interface Territory extends Group {
  /** All the variables at once, kept beside their groups in case those are wrong somewhere. */
  readonly isFallback: boolean;
  readonly accounts: Record<Strategy, { runs: number; spent: number }>;
  /** The serial of the colony that last lowered the best here. */
  leader?: number;
  /** The strategy that last did so by more than rounding, and the metric that its colony ended with. */
  holder?: Strategy;
  shape?: Float64Array;
  /** Independent colonies that have ended at the best since then. */
  confirmations: number;
  isSurveyed: boolean;
  /** Set if the survey found the group separable along them. */
  axes?: Float64Array;
}

export function newTerritory(group: Group, isFallback = false): Territory {
  const accounts = Object.fromEntries(STRATEGIES.map((name) => [name, { runs: 0, spent: 0 }])) as Territory["accounts"];
  return { ...group, isFallback, accounts, confirmations: 0, isSurveyed: group.isSeparable || isFallback };
}
