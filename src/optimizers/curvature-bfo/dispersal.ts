// Where the budget goes next. Groups, and within a group the strategies, each have a share, and the one that is furthest
// behind its share founds the next colony. Nothing here knows the optimum: a group's share falls each time that an
// independent colony merely finds its best again, and a strategy's share is larger while it holds the group's best.
import { pow } from "../../math/elementary.js";
import type { RandomSequence } from "../../math/random.js";
import { sum } from "../../math/statistics.js";
import { type Charter, Charters } from "./charters.js";
import { surveyCost } from "./colonies/survey-colony.js";
import { allowsDescent, type CurvatureBfoKnobs, metricForm } from "./knobs.js";
import { STRATEGIES, type Strategy, type Territory } from "./territory.js";

/** A colony to found. */
export interface Commission {
  readonly territory: number;
  /** Absent for a colony outside the competition: one that opens, surveys or polishes. */
  readonly strategy?: Strategy;
  readonly charter: Charter;
}

const SHARES: Record<Strategy, number> = {
  axes: 1,
  descent: 2,
  narrow: 1,
  local: 1,
  wide: 3,
  swarm: 4,
};
const HOLDER_BONUS = 1.5;
/** For scanning axes along which the group is known to separate. */
const PROVEN_BONUS = 3;
/** The share of a colony's allowance that counts against it in advance, so that the cheap ones go first. */
const ADVANCE = 0.2;
/** What each of the first few confirmations leaves of a group's share. */
const CONFIRMATION_DISCOUNT = 0.35;
const MAX_CONFIRMATIONS = 4;
const FALLBACK_DISCOUNT = 0.01;
/** A survey may take this much of what is due to its group. */
const SURVEY_SHARE = 0.2;

export function nextCommission(
  territories: readonly Territory[],
  knobs: CurvatureBfoKnobs,
  remaining: number,
  draws: RandomSequence,
): Commission {
  const claims = territories.map(claimOf);
  const spent = territories.map(({ accounts }) => sum(STRATEGIES.map((name) => accounts[name].spent)));
  const index = leastOf(spent.map((amount, i) => (amount + remaining / 1000) / claims[i]));
  const territory = territories[index];
  const n = territory.variables.length;
  const charters = new Charters(knobs, n);
  const dueToGroup = (remaining * claims[index]) / sum(claims);
  const maySurvey = knobs.enableAxes && metricForm(knobs, n) === "full" && surveyCost(n) <= SURVEY_SHARE * dueToGroup;
  if (!territory.isSurveyed && maySurvey) return { territory: index, charter: charters.survey() };

  const shares = STRATEGIES.map((strategy) => shareOf(strategy, territory, knobs));
  const bids = STRATEGIES.map((strategy, i) => {
    const { runs, spent: spentOnIt } = territory.accounts[strategy];
    const due = Math.min(remaining, Math.max(0, ((spent[index] + dueToGroup) * shares[i]) / sum(shares) - spentOnIt));
    const charter = charters.of(strategy, { runs, due, isShared: territories.length > 1 }, draws);
    return { strategy, charter, served: (spentOnIt + ADVANCE * charter.allowance) / shares[i] };
  });
  const { strategy, charter } = bids[leastOf(bids.map(({ served }) => served))];
  return { territory: index, strategy, charter };
}

const leastOf = (numbers: readonly number[]): number => numbers.indexOf(Math.min(...numbers));

function claimOf({ variables: { length: n }, confirmations, isFallback }: Territory): number {
  const discount = pow(CONFIRMATION_DISCOUNT, Math.min(confirmations, MAX_CONFIRMATIONS));
  return n * Math.sqrt(n) * discount * (isFallback ? FALLBACK_DISCOUNT : 1);
}

function shareOf(strategy: Strategy, territory: Territory, knobs: CurvatureBfoKnobs): number {
  if (strategy === "axes" && !knobs.enableAxes) return 0;
  if (strategy === "swarm" && !knobs.enableSwarming) return 0;
  if (strategy === "descent" && !allowsDescent(knobs, territory.variables.length)) return 0;
  const isProven = strategy === "axes" && (territory.isSeparable || territory.axes !== undefined);
  return SHARES[strategy] * (isProven ? PROVEN_BONUS : 1) * (territory.holder === strategy ? HOLDER_BONUS : 1);
}
