import { Lsrtde } from "../../differential/lsrtde.js";
import { type Colony, type ColonyContext, roundingNoise } from "./colony.js";

/** Bacteria that start across the box and move along the differences between them: L-SRTDE over the allowance. */
export class SwarmColony extends Lsrtde implements Colony {
  readonly isSwimming = false;
  readonly stepSize: number;

  constructor(context: ColonyContext) {
    super(context, { populationSize: context.population, memorySize: 5 });
    this.stepSize = context.stepSize;
  }

  get spread(): number {
    const [best, worst] = this.valueRange;
    return best < Infinity ? worst - best : Infinity;
  }

  get isSpent(): boolean {
    return this.progress >= 1 || this.spread <= roundingNoise(this.valueRange[0]);
  }
}
