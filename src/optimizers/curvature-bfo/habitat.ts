// The colonies that are alive, the groups that they search, and the rules by which they take turns and end.
import type { Random } from "../../math/random.js";
import type { OptimizerContext, OptimizerState } from "../optimizer.js";
import { Charters } from "./charters.js";
import { SurveyColony } from "./colonies/survey-colony.js";
import { type Commission, nextCommission } from "./dispersal.js";
import { Expedition, type ExpeditionRecord, newRecord } from "./expedition.js";
import type { Group } from "./grouping.js";
import type { CurvatureBfoKnobs } from "./knobs.js";
import { newTerritory, type Territory } from "./territory.js";

/** Lags (see ExpeditionRecord) under which a colony is catching up, and over which it lags or is hopeless. */
const [CATCHING_UP, LAGGING, HOPELESS] = [3, 20, 1000];
/** A metric colony that is catching up may spend this many times its allowance. */
const OVERDRAFT = 3;
/** One that leads may spend this share of the budget, whatever its allowance. */
const LEADER_SHARE = 0.02;
/** A turn that lowers the trial's best is charged this share of its cost. */
const PAYING_DISCOUNT = 1 / 3;
/** The share of the budget that is kept back for polishing the last colony's find. */
const RESERVE = 0.01;
/** Two values this close, absolutely and relatively, are the same minimum. */
const SAME_VALUE = { absolute: 1e-10, relative: 1e-11 };
/** Surveyed axes are believed if they leave less than this share of the curvature's change unexplained. */
const MAX_MISFIT = 1e-5;

/** The best point so far. The caller keeps it up to date. */
export interface Best {
  readonly point: Float64Array;
  value: number;
}

interface Ledger {
  territories: Territory[];
  /** Colonies to found, in order, before the budget is put up for competition again. */
  queue: Commission[];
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
  readonly #streams: Record<"commissions" | "starts" | "fates", Random>;
  #ledger: Ledger = { territories: [], queue: [], founded: 0, turns: 0, valueBeforeTurn: Infinity, spentBeforeTurn: 0 };
  /** The first is the one whose turn it is. */
  readonly #alive: Expedition[] = [];

  constructor(context: OptimizerContext, knobs: CurvatureBfoKnobs, best: Best) {
    const { random } = context;
    this.#context = context;
    this.#knobs = knobs;
    this.#best = best;
    this.#streams = {
      commissions: random.fork("commissions"),
      starts: random.fork("starts"),
      fates: random.fork("fates"),
    };
  }

  get active(): Expedition | undefined {
    return this.#alive[0];
  }

  get isSettled(): boolean {
    return this.#ledger.territories.length > 0;
  }

  /** Whether the active colony has converged or run through its allowance. */
  get isActiveSpent(): boolean {
    const { colony, record, isLeading } = this.#alive[0];
    const { kind, allowance } = record.charter;
    const isPromising = kind === "metric" && record.lag < CATCHING_UP;
    const overdraft = Math.max(OVERDRAFT * allowance, isLeading ? LEADER_SHARE * this.#context.budget : 0);
    return colony.isSpent || record.spent >= (isPromising ? overdraft : allowance);
  }

  /** Starts over with these groups, and opens all of them at once. Call it when no colony is alive. */
  settle(groups: readonly Group[]): void {
    const whole = { variables: Array.from({ length: this.#context.dim }, (_, j) => j), isSeparable: false };
    const fallback = groups.length > 1 ? [newTerritory(whole, true)] : [];
    this.#ledger.territories = [...groups.map((group) => newTerritory(group)), ...fallback];
    // Until every group has descended, the large values of some drown the last digits of the others.
    this.#ledger.queue = groups.flatMap((_, index) => this.#commissions(index, "polishing"));
    for (const commission of groups.flatMap((_, index) => this.#commissions(index, "opening"))) this.#found(commission);
    this.#beginTurn();
  }

  /** Founds the next colony. Call it when none is alive. */
  disperse(remaining: number): void {
    const { queue, territories, founded } = this.#ledger;
    const available = Math.max(remaining / 2, remaining - RESERVE * this.#context.budget);
    const draws = this.#streams.commissions.sequence(founded);
    this.#found(queue.shift() ?? nextCommission(territories, this.#knobs, available, draws));
    this.#beginTurn();
  }

  /**
   * Ends the active colony's turn. It dies if it is spent or hopeless, and with the chance `eliminationProb` if it
   * lags. The next turn goes to the colony that has been charged least.
   */
  reproduce(eliminationProb: number): void {
    const [active] = this.#alive;
    const { record, territory } = active;
    const ledger = this.#ledger;
    const change = this.#best.value - ledger.valueBeforeTurn;
    const cost = (record.spent - ledger.spentBeforeTurn) / territory.variables.length;
    record.charged += change < 0 ? PAYING_DISCOUNT * cost : cost;
    // A gain in one group lowers every value that the colonies of the other groups will see.
    if (Number.isFinite(change))
      for (const other of this.#alive) if (other.territory !== territory) other.shift(change);
    active.review(this.#best.value);
    ledger.turns++;
    // A swarm is meant to converge late.
    const isAtRisk = record.lag > LAGGING && record.charter.kind !== "swarm";
    const isEliminated = isAtRisk && this.#streams.fates.sequence(ledger.turns).uniform() < eliminationProb;
    if (isEliminated || record.lag > HOPELESS || this.isActiveSpent) this.#bury();
    this.#alive.sort(({ record: a }, { record: b }) => a.charged - b.charged || a.serial - b.serial);
    this.#beginTurn();
  }

  /** A scout has lowered the best in the active colony's group, so that colony no longer leads, and the find needs polishing. */
  followScout(): void {
    const [{ territory, record }] = this.#alive;
    const { queue } = this.#ledger;
    territory.leader = undefined;
    territory.confirmations = 0;
    if (!queue.some((queued) => queued.territory === record.territory))
      queue.push(...this.#commissions(record.territory, "polishing"));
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

  #commissions(territory: number, purpose: "opening" | "polishing"): Commission[] {
    const { variables, isSeparable } = this.#ledger.territories[territory];
    return new Charters(this.#knobs, variables.length)[purpose](isSeparable).map((charter) => ({ territory, charter }));
  }

  #beginTurn(): void {
    this.#ledger.valueBeforeTurn = this.#best.value;
    this.#ledger.spentBeforeTurn = this.active?.record.spent ?? 0;
  }

  #found(commission: Commission): void {
    const serial = this.#ledger.founded++;
    const [territory, draws] = [this.#ledger.territories[commission.territory], this.#streams.starts.sequence(serial)];
    this.#admit(newRecord(commission, serial, territory, this.#best.point, this.#context, draws));
  }

  #admit(record: ExpeditionRecord): Expedition {
    const expedition = new Expedition(record, this.#ledger.territories[record.territory], this.#context, this.#knobs);
    this.#alive.push(expedition);
    return expedition;
  }

  /** Removes the active colony, and keeps what it has taught about its group. */
  #bury(): void {
    const [expedition] = this.#alive.splice(0, 1);
    const { record, colony, territory } = expedition;
    const { strategy, charter } = record;
    const tolerance = SAME_VALUE.absolute + SAME_VALUE.relative * Math.abs(this.#best.value);
    if (colony instanceof SurveyColony) {
      const { axes, misfit } = colony.findAxes();
      territory.isSurveyed = true;
      if (misfit < MAX_MISFIT) territory.axes = axes;
    }
    if (strategy) {
      territory.accounts[strategy].runs++;
      territory.accounts[strategy].spent += record.spent;
    }
    if (record.gain > tolerance && expedition.isLeading) {
      territory.confirmations = 0;
      territory.holder = strategy ?? territory.holder;
      territory.shape = expedition.colony.shape?.slice() ?? territory.shape;
      const hasConverged = charter.kind === "metric" && colony.isSpent;
      if (strategy && !hasConverged) this.#ledger.queue.push(...this.#commissions(record.territory, "polishing"));
    } else if (["middle", "anywhere"].includes(charter.origin) && record.best - this.#best.value <= tolerance) {
      territory.confirmations++;
    }
    expedition.dispose();
  }
}
