import type { Matrix } from "../math/matrix.js";
import { stretchToBox } from "../math/rows.js";
import type { OptimizerContext } from "./optimizer.js";

/** What an optimizer needs that only draws points and compares their values. */
export type SamplingContext = Pick<
  OptimizerContext,
  "dim" | "lower" | "upper" | "budget" | "start" | "random" | "arena"
>;

/** Points drawn uniformly in the box. In generation 0 the first is the user's starting point, if there is one. */
export function scatterUniformly(context: SamplingContext, points: Matrix, generation = 0): void {
  context.random.uniform(points, generation);
  stretchToBox(points, context);
  if (context.start && generation === 0) points.data.set(context.start);
}
