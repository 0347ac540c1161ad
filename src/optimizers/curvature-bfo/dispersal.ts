// Where the budget goes: which colony is founded next, on which group of variables, how large and from where.
// Nothing here knows the optimum. A group earns less each time an independent colony merely finds its best again,
// and a way of searching earns more while it holds the group's best.

import { pow } from "../../math/elementary.js";
import type { RandomSequence } from "../../math/random.js";
import { defaultPopulation } from "../cmaes/parameters.js";
import { surveyCost } from "./colonies/survey-colony.js";
import type { Group } from "./grouping.js";
import { allowsDescent, type CurvatureBfoKnobs, metricForm } from "./knobs.js";
import { T } from "./tuning.js";

/** The ways of searching that compete for a group's budget. */
const STRATEGIES = ["axes", "descent", "wide", "swarm", "narrow"] as const;
type Strategy = (typeof STRATEGIES)[number];

/** All that is needed to found a colony. */
export interface Charter {
  readonly kind: "metric" | "descent" | "swarm" | "axis" | "survey";
  readonly territory: number;
  /** Absent for a colony outside the competition: one that opens, surveys or polishes. */
  readonly strategy?: Strategy;
  readonly origin: "best" | "near-best" | "middle" | "anywhere";
  readonly population: number;
  readonly stepSize: number;
  /** Evaluations after which the colony ends, unless it holds the best. */
  readonly allowance: number;
}

/** A group, and what has been learnt about searching it. Plain data. */
export interface Territory extends Group {
  /** All the variables at once, kept beside their groups in case those are wrong somewhere. */
  readonly isFallback: boolean;
  accounts: Record<Strategy, { runs: number; spent: number }>;
  /** Independent colonies that have ended at the best since it last improved. */
  confirmations: number;
  holder?: Strategy;
  isSurveyed: boolean;
  /** Set if the survey found the group separable along them. */
  axes?: Float64Array;
}

export function newTerritory(group: Group, isFallback = false): Territory {
  const accounts = Object.fromEntries(STRATEGIES.map((name) => [name, { runs: 0, spent: 0 }])) as Territory["accounts"];
  return { ...group, isFallback, accounts, confirmations: 0, isSurveyed: group.isSeparable || isFallback };
}

/** A colony holds no more numbers than this in one matrix. */
const MAX_POPULATION_NUMBERS = 1e6;

export class Dispersal {
  readonly #knobs: CurvatureBfoKnobs;

  constructor(knobs: CurvatureBfoKnobs) {
    this.#knobs = knobs;
  }

  /** The first colonies of a group, which share the budget until they are spent. */
  opening(territory: number, { variables: { length: n } }: Territory, share: number): Charter[] {
    const common = {
      territory,
      origin: "best",
      population: this.#least(n),
      stepSize: this.#knobs.stepSizeMax,
    } as const;
    const descent = allowsDescent(this.#knobs, n)
      ? [{ ...common, kind: "descent", allowance: descentCost(n) } as const]
      : [];
    return [{ ...common, kind: "metric", allowance: share * T.openShare }, ...descent];
  }

  /** Colonies that take a group's best to the bottom of its basin, whether that is smooth or not. */
  polishing(territory: number, { variables: { length: n } }: Territory): Charter[] {
    const common = { territory, origin: "best", population: this.#least(n) } as const;
    const metric = {
      ...common,
      kind: "metric",
      stepSize: T.polishStep,
      allowance: T.polishGens * common.population,
    } as const;
    if (!allowsDescent(this.#knobs, n)) return [metric];
    return [{ ...common, kind: "descent", stepSize: 1e-3, allowance: descentCost(n) }, metric];
  }

  next(territories: readonly Territory[], remaining: number, draws: RandomSequence): Charter {
    const claims = territories.map((territory) => claimOf(territory));
    const spent = territories.map(({ accounts }) => sum(STRATEGIES.map((name) => accounts[name].spent)));
    const index = leastServed(spent, claims, remaining * 1e-3);
    const territory = territories[index];
    const n = territory.variables.length;
    const share = (remaining * claims[index]) / sum(claims);
    if (!territory.isSurveyed && this.#maySurvey(n, share)) {
      return {
        kind: "survey",
        territory: index,
        origin: "best",
        population: 0,
        stepSize: T.siteStep,
        allowance: Infinity,
      };
    }
    const weights = STRATEGIES.map((name) => this.#weightOf(name, territory));
    const choice = leastServed(
      STRATEGIES.map((name) => territory.accounts[name].spent),
      weights,
      0,
    );
    const entitlement = (share * weights[choice]) / sum(weights);
    const strategy = STRATEGIES[choice];
    const charter = this.#charter(strategy, territory, entitlement, remaining, draws, territories.length === 1);
    return { ...charter, territory: index, strategy, allowance: Math.min(charter.allowance, remaining) };
  }

  #least(n: number): number {
    return Math.max(2, this.#knobs.populationSize || defaultPopulation(n));
  }

  #maySurvey(n: number, share: number): boolean {
    return this.#knobs.enableAxes && metricForm(this.#knobs, n) === "full" && surveyCost(n) <= share / 5;
  }

  #weightOf(strategy: Strategy, territory: Territory): number {
    const { enableAxes, enableSwarming } = this.#knobs;
    const isAllowed = {
      axes: enableAxes,
      descent: allowsDescent(this.#knobs, territory.variables.length),
      swarm: enableSwarming,
      wide: true,
      narrow: true,
    };
    const hasAxes = territory.isSeparable || territory.axes !== undefined;
    const prior = strategy === "axes" && hasAxes ? T.w_proven : T[`w_${strategy}`];
    return isAllowed[strategy] ? prior * (territory.holder === strategy ? T.holder : 1) : 0;
  }

  #charter(
    strategy: Strategy,
    territory: Territory,
    entitlement: number,
    remaining: number,
    draws: RandomSequence,
    isAlone: boolean,
  ): Omit<Charter, "territory" | "strategy"> {
    const n = territory.variables.length;
    const { runs } = territory.accounts[strategy];
    const { stepSizeMax: stepSize, globalRespawnRatio } = this.#knobs;
    const least = this.#least(n);
    const limited = (population: number): number =>
      Math.max(least, Math.round(Math.min(population, MAX_POPULATION_NUMBERS / n)));
    const isGlobal = draws.uniform() < globalRespawnRatio;
    const origin = isGlobal ? "anywhere" : "near-best";
    switch (strategy) {
      case "axes": {
        const population = limited(Math.min(T.scan * pow(T.scanGrow, runs), remaining / (4 * n)));
        return {
          kind: "axis",
          origin: runs === 0 ? "middle" : isGlobal ? "middle" : "best",
          population,
          stepSize,
          allowance: 6 * n * population,
        };
      }
      case "descent":
        return {
          kind: "descent",
          origin,
          population: least,
          stepSize: stepSize * pow(0.1, draws.uniform()),
          allowance: descentCost(n),
        };
      case "narrow": {
        const population = limited(least * pow(T.narrowPop, draws.uniform() ** 2));
        const narrowed = stepSize * pow(T.narrowStep, draws.uniform());
        return {
          kind: "metric",
          origin,
          population,
          stepSize: narrowed,
          allowance: generationsOf(n) * population * T.narrowAllow,
        };
      }
      case "wide": {
        const affordable = Math.min(remaining, entitlement * T.wideCap) / generationsOf(n);
        const population = limited(Math.min(least * T.wide0 * pow(T.wideGrow, runs), affordable));
        return {
          kind: "metric",
          origin: "anywhere",
          population,
          stepSize: stepSize * T.wideStep,
          allowance: 2 * generationsOf(n) * population,
        };
      }
      case "swarm": {
        const allowance = Math.min(
          remaining,
          Math.max(entitlement * (isAlone ? 1 : runs === 0 ? T.swarm0 : T.swarm1), T.swarmMin * n),
        );
        const population = limited(T.swarmPop * n * pow(allowance / (1e4 * n), T.swarmPow));
        return { kind: "swarm", origin: "anywhere", population, stepSize, allowance };
      }
    }
  }
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, x) => total + x, 0);

/** About what a large metric colony takes to converge. */
const generationsOf = (n: number): number => T.gen0 + T.gen1 * n;

const descentCost = (n: number): number => 10 * (n + 2) * (n + 10);

function claimOf({ variables, confirmations, isFallback }: Territory): number {
  return (
    pow(variables.length, T.claimPow) *
    (isFallback ? T.fallback : 1) *
    pow(T.confirm, Math.min(confirmations, T.confirmMax))
  );
}

/** The index that has spent least for its weight, the first on a tie. `headStart` makes a light one wait its turn. */
function leastServed(spent: readonly number[], weights: readonly number[], headStart: number): number {
  const served = spent.map((amount, i) => (weights[i] > 0 ? (amount + headStart) / weights[i] : Infinity));
  return served.indexOf(Math.min(...served));
}
