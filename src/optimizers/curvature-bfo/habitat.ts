// The colonies that are alive, the groups that they search, and the rules by which they take turns and end.

import type { Random } from "../../math/random.js";
import type { OptimizerContext, OptimizerState } from "../optimizer.js";
import { SurveyColony } from "./colonies/survey-colony.js";
import { type Charter, Dispersal, newTerritory, type Territory } from "./dispersal.js";
import { Expedition, type ExpeditionRecord, startingPoint } from "./expedition.js";
import type { Group } from "./grouping.js";
import type { CurvatureBfoKnobs } from "./knobs.js";
import { T } from "./tuning.js";

/** The best point so far. The caller keeps it up to date. */
export interface Best {
  readonly point: Float64Array;
  value: number;
}

interface Ledger {
  territories: Territory[];
  /** For each territory, the serial of the colony that last lowered the best there. */
  leaders: number[];
  /** Colonies to found, in order, before the budget is put up for competition again. */
  queue: Charter[];
  founded: number;
  turns: number;
  /** The trial's best when this turn began, and what the active colony had spent. */
  valueBeforeTurn: number;
  spentBeforeTurn: number;
}

export class Habitat {
  readonly #context: OptimizerContext;
  readonly #knobs: CurvatureBfoKnobs;
  readonly #best: Best;
  readonly #dispersal: Dispersal;
  readonly #fates: Random;
  readonly #foundings: Random;
  #ledger: Ledger = {
    territories: [],
    leaders: [],
    queue: [],
    founded: 0,
    turns: 0,
    valueBeforeTurn: Infinity,
    spentBeforeTurn: 0,
  };
  /** The first is the one whose turn it is. */
  #alive: Expedition[] = [];

  constructor(context: OptimizerContext, knobs: CurvatureBfoKnobs, best: Best) {
    this.#context = context;
    this.#knobs = knobs;
    this.#best = best;
    this.#dispersal = new Dispersal(knobs);
    this.#fates = context.random.fork("fates");
    this.#foundings = context.random.fork("foundings");
  }

  get active(): Expedition | undefined {
    return this.#alive[0];
  }

  get groupCount(): number {
    return this.#ledger.territories.filter(({ isFallback }) => !isFallback).length;
  }

  /** Starts over with these groups, and opens all of them at once. */
  settle(groups: readonly Group[], remaining: number): void {
    const { dim } = this.#context;
    const whole = { variables: Array.from({ length: dim }, (_, j) => j), isSeparable: false };
    const territories = groups.map((group) => newTerritory(group));
    const ledger = this.#ledger;
    ledger.territories = groups.length > 1 ? [...territories, newTerritory(whole, true)] : territories;
    ledger.leaders = ledger.territories.map(() => -1);
    // Until every group has descended, the large values of some drown the last digits of the others.
    ledger.queue = territories.flatMap((territory, index) => this.#dispersal.polishing(index, territory));
    for (const [index, territory] of territories.entries()) {
      const share = (remaining * territory.variables.length) / dim;
      for (const charter of this.#dispersal.opening(index, territory, share)) this.#found(charter);
    }
    this.#beginTurn();
  }

  /** Founds the next colony. Call it when none is alive. */
  disperse(remaining: number): void {
    const { queue, territories, founded } = this.#ledger;
    const reserve = Math.min(remaining / 2, T.reserve * this.#context.budget);
    this.#found(
      queue.shift() ?? this.#dispersal.next(territories, remaining - reserve, this.#fates.sequence(2 * founded)),
    );
    this.#beginTurn();
  }

  /** Books a batch of the active colony, whose best value lowered the trial's by `gain`. */
  book(evaluations: number, bestValue: number, gain: number): void {
    const { record } = this.#alive[0];
    record.spent += evaluations;
    record.best = Math.min(record.best, bestValue);
    if (!(gain > 0)) return;
    record.gain += gain;
    this.#ledger.leaders[record.charter.territory] = record.serial;
  }

  /** Whether the active colony has converged or run through its allowance. */
  get isActiveSpent(): boolean {
    const { colony, record } = this.#alive[0];
    const allowance = record.charter.allowance * (this.#leads(record) ? T.leaderAllow : 1);
    return (
      colony.isSpent ||
      record.spent >= Math.max(allowance, this.#leads(record) ? T.leaderMin * this.#context.budget : 0)
    );
  }

  /**
   * Ends the active colony's turn. It dies if it is spent or hopelessly behind, and with the chance `eliminationProb`
   * if it is merely lagging. The next turn goes to whichever has been charged least for the size of its group.
   */
  reproduce(eliminationProb: number): void {
    const [active] = this.#alive;
    const { record, colony } = active;
    const ledger = this.#ledger;
    const change = this.#best.value - ledger.valueBeforeTurn;
    const size = ledger.territories[record.charter.territory].variables.length;
    record.charged += (record.spent - ledger.spentBeforeTurn) / size / (change < 0 ? T.discount : 1);
    const fall = record.reviewedBest - record.best;
    record.progress = record.progress < Infinity ? (record.progress * T.fade + fall) / (T.fade + 1) : fall;
    record.reviewedBest = record.best;
    if (change < 0 && change > -Infinity) this.#shiftOthers(active, change);

    const lag = this.#leads(record) ? 0 : (record.best - this.#best.value) / (record.progress + colony.spread);
    const isUnlucky = this.#fates.sequence(2 * ledger.turns++ + 1).uniform() < eliminationProb;
    if (this.isActiveSpent || lag > T.hopeless || (lag > T.lagging && isUnlucky)) this.#bury();
    this.#alive.sort((a, b) => a.record.charged - b.record.charged || a.record.serial - b.record.serial);
    this.#beginTurn();
  }

  /** The whole objective has moved by `change`. */
  shift(change: number): void {
    for (const expedition of this.#alive) expedition.shift(change);
    this.#ledger.valueBeforeTurn += change;
  }

  saveState(): OptimizerState {
    const alive = this.#alive.map(({ record, colony }) => ({
      record: structuredClone(record),
      colony: colony.saveState(),
    }));
    return { ledger: structuredClone(this.#ledger), alive };
  }

  loadState(saved: OptimizerState): void {
    this.dispose();
    this.#ledger = structuredClone(saved.ledger as Ledger);
    for (const { record, colony } of saved.alive as { record: ExpeditionRecord; colony: OptimizerState }[]) {
      this.#admit(structuredClone(record)).colony.loadState(colony);
    }
  }

  dispose(): void {
    for (const expedition of this.#alive.splice(0)) expedition.dispose();
  }

  #leads({ charter, serial }: ExpeditionRecord): boolean {
    return this.#ledger.leaders[charter.territory] === serial;
  }

  #beginTurn(): void {
    this.#ledger.valueBeforeTurn = this.#best.value;
    this.#ledger.spentBeforeTurn = this.active?.record.spent ?? 0;
  }

  #found(charter: Charter): void {
    const serial = this.#ledger.founded++;
    const territory = this.#ledger.territories[charter.territory];
    const start = startingPoint(charter, territory, this.#best.point, this.#context, this.#foundings.sequence(serial));
    this.#admit({
      charter,
      serial,
      start,
      spent: 0,
      charged: 0,
      best: Infinity,
      reviewedBest: Infinity,
      progress: Infinity,
      gain: 0,
    });
  }

  #admit(record: ExpeditionRecord): Expedition {
    const territory = this.#ledger.territories[record.charter.territory];
    const expedition = new Expedition(record, territory, this.#context, this.#knobs);
    this.#alive.push(expedition);
    return expedition;
  }

  /** A gain in one group lowers every value that the colonies of the other groups will see. */
  #shiftOthers({ record }: Expedition, change: number): void {
    for (const other of this.#alive)
      if (other.record.charter.territory !== record.charter.territory) other.shift(change);
  }

  #bury(): void {
    const expedition = this.#alive.shift() as Expedition;
    const { record, colony } = expedition;
    const { territory: index, strategy, origin, kind } = record.charter;
    const territory = this.#ledger.territories[index];
    const tolerance = T.tolAbs + T.tolRel * Math.abs(this.#best.value);
    if (colony instanceof SurveyColony) {
      const { axes, misfit } = colony.findAxes();
      territory.isSurveyed = true;
      if (misfit < T.misfit) territory.axes = axes;
    }
    expedition.dispose();
    if (strategy) {
      territory.accounts[strategy].runs++;
      territory.accounts[strategy].spent += record.spent;
    }
    if (record.gain > tolerance) {
      territory.confirmations = 0;
      territory.holder = strategy ?? territory.holder;
      if (strategy && !(kind === "metric" && colony.isSpent))
        this.#ledger.queue.push(...this.#dispersal.polishing(index, territory));
    } else if (origin !== "best" && origin !== "near-best" && record.best - this.#best.value <= tolerance)
      territory.confirmations++;
  }
}
