// Which block each layer gets.
import { matchChoice, UsageError } from "../../support/errors.js";
import type { Network, Part, Unit } from "../recording/network.js";

export const CURVATURES = ["fisher", "monte-carlo", "empirical", "hessian"] as const;
export const APPROXIMATIONS = ["kronecker", "diagonal", "full"] as const;
export const SERIES = ["independent", "option1", "option2"] as const;
const KINDS = ["dense", "conv", "batchNorm", "recurrent", "custom"];

export type Curvature = (typeof CURVATURES)[number];
export type Approximation = (typeof APPROXIMATIONS)[number];
export type Series = (typeof SERIES)[number];

/** By a layer's name, or else by its kind: "dense", "conv", "batchNorm", "recurrent" or "custom". */
export type ApproximationByLayer = Readonly<Record<string, Approximation>>;

/** A block holds several float64 matrices of this side: 130 MB each at the limit. */
const LARGEST_MATRIX = 4097;

export interface BlockPlan {
  readonly unit: Unit;
  readonly approximation: Approximation;
  /** The columns that a Kronecker block covers. Other blocks cover the whole unit. */
  readonly part: Part;
  readonly series: Series;
  /** How many numbers its statistics are. */
  readonly length: number;
}

export interface PlanSettings {
  /** Layers with no Kronecker form take "kronecker" as "diagonal". */
  readonly approximation: Approximation;
  readonly byLayer?: ApproximationByLayer;
  readonly series?: Series;
}

export function planBlocks({ units }: Network, settings: PlanSettings): BlockPlan[] {
  const names = [...KINDS, ...units.map(({ name }) => name)];
  const chosen = new Map(
    Object.entries(settings.byLayer ?? {}).map(([key, value]) => [
      matchChoice("layer or kind of layer", key, names),
      matchChoice("approximation", String(value), APPROXIMATIONS),
    ]),
  );
  return units.flatMap((unit) => {
    const own = chosen.get(unit.name) ?? chosen.get(unit.rule.kind);
    const hasKroneckerForm = !unit.rule.sampleGradients;
    if (own === "kronecker" && !hasKroneckerForm) {
      throw new UsageError(`The layer ${unit.name} has no Kronecker form. Give it "diagonal" or "full".`);
    }
    const general = settings.approximation === "kronecker" && !hasKroneckerForm ? "diagonal" : settings.approximation;
    return planUnit(unit, own ?? general, unit.rule.kind === "recurrent" ? settings.series : undefined);
  });
}

export function planUnit(unit: Unit, approximation: Approximation, series: Series = "independent"): BlockPlan[] {
  const side = { kronecker: Math.max(unit.rows, unit.cols), full: unit.size, diagonal: 0 }[approximation];
  if (side > LARGEST_MATRIX) {
    throw new UsageError(
      `A ${approximation} block for the layer ${unit.name} needs a matrix of side ${side}, and the limit is ` +
        `${LARGEST_MATRIX}. Give it a cheaper one, as in { byLayer: { "${unit.name}": "diagonal" } }.`,
    );
  }
  if (approximation !== "kronecker") {
    const length = approximation === "full" ? unit.size * unit.size : unit.size;
    return [{ unit, approximation, part: unit.parts[0], series: "independent", length }];
  }
  const moments = series === "independent" ? 1 : 2;
  return unit.parts.map((part) => {
    const length = moments * (unit.rows * unit.rows + part.cols * part.cols);
    return { unit, approximation, part, series, length };
  });
}
