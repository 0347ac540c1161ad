import { UsageError } from "../../support/errors.js";
import type { Knob } from "../optimizer.js";

const LEVY_SCHEDULES = ["constant", "linear-decrease", "cosine"] as const;
const STEP_SCHEDULES = ["adaptive", "linear", "cosine"] as const;

export type BfoKnobs = {
  populationSize: number;
  chemotaxisSteps: number;
  swimLength: number;
  reproductionSteps: number;
  eliminationSteps: number;
  eliminationProb: number;
  globalRespawnRatio: number;
  levyAlpha: number;
  levySchedule: (typeof LEVY_SCHEDULES)[number];
  stepSchedule: (typeof STEP_SCHEDULES)[number];
  stepSizeMin: number;
  stepSizeMax: number;
  normalizeDirections: boolean;
  enableSwarming: boolean;
  attraction: number;
  attractionWidth: number;
  repulsion: number;
  repulsionWidth: number;
  swarmingLimit: number;
  swarmingSample: number;
  earlyStopping: boolean;
  convergenceTolerance: number;
  convergencePatience: number;
};

export const MAX_POPULATION = 1_000_000;

export const countKnob = (value: number, description: string): Knob => ({
  default: value,
  description,
  min: 1,
  integer: true,
});
export const shareKnob = (value: number, description: string): Knob => ({
  default: value,
  description,
  min: 0,
  max: 1,
});
export const sizeKnob = (value: number, description: string): Knob => ({ default: value, description, min: 0 });

export const BFO_KNOBS: { readonly [Name in keyof BfoKnobs]: Knob } = {
  populationSize: { ...countKnob(50, "bacteria in the colony"), max: MAX_POPULATION },
  chemotaxisSteps: countKnob(10, "tumbles before each reproduction"),
  swimLength: { ...countKnob(4, "most swims after a tumble that improved"), min: 0 },
  reproductionSteps: countKnob(4, "reproductions before each dispersal"),
  eliminationSteps: countKnob(2, "dispersals in one step"),
  eliminationProb: shareKnob(0.25, "chance that a bacterium is dispersed"),
  globalRespawnRatio: shareKnob(0.5, "share of the dispersed that respawn anywhere; the rest do so near the best"),
  levyAlpha: { default: 1.5, description: "tails of a tumble, from 1 (Cauchy) to 2 (normal)", min: 1, max: 2 },
  levySchedule: {
    default: "linear-decrease",
    description: "how the Lévy scale goes from 1 to 0.3 over the budget",
    choices: LEVY_SCHEDULES,
  },
  stepSchedule: { default: "adaptive", description: "how the step size changes", choices: STEP_SCHEDULES },
  stepSizeMin: sizeKnob(1e-15, "least step size, as a share of each coordinate's range"),
  stepSizeMax: sizeKnob(0.1, "first and greatest step size, as a share of each coordinate's range"),
  normalizeDirections: { default: true, description: "scale each tumble's direction to unit length" },
  enableSwarming: { default: true, description: "let bacteria attract and repel each other" },
  attraction: sizeKnob(0.1, "depth d of the attraction, d·exp(-w·r²)"),
  attractionWidth: sizeKnob(0.2, "w of the attraction; r is measured in a box of side 1"),
  repulsion: sizeKnob(0.1, "height h of the repulsion, h·exp(-w·r²)"),
  repulsionWidth: sizeKnob(10, "w of the repulsion"),
  swarmingLimit: countKnob(256, "the largest colony in which each bacterium feels every other"),
  swarmingSample: countKnob(64, "how many are felt in a larger colony, drawn anew for each tumble"),
  earlyStopping: { default: true, description: "end the trial when it has stopped improving" },
  convergenceTolerance: sizeKnob(1e-6, "a gain of no more than this does not count as improving"),
  convergencePatience: countKnob(10, "steps without improving that end the trial"),
};

export function checkBfoKnobs({ stepSizeMin, stepSizeMax }: Pick<BfoKnobs, "stepSizeMin" | "stepSizeMax">): void {
  if (stepSizeMax === 0) throw new UsageError("stepSizeMax must be above 0, or no bacterium can move.");
  if (stepSizeMin > stepSizeMax) {
    throw new UsageError(
      `stepSizeMin (${stepSizeMin}) is above stepSizeMax (${stepSizeMax}). Lower it, or raise that.`,
    );
  }
}
