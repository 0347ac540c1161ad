import { readPlacements } from "./cec/data-files.js";
import { installFolder, readOfficial } from "./cec/official.js";
import { definitionOf } from "./definition.js";
import { LandscapeEvaluator } from "./evaluator.js";
import { openObjective } from "./external/objective.js";
import { type Draw, generatePlacements } from "./generate.js";
import { checkProblem, chooseInstance, type Instance, type InstanceRequest } from "./instance.js";
import { buildLandscape, type Landscape } from "./landscape.js";
import type { Problem } from "./problem.js";
import { boundsOf, findFunction, loadSuite, type Suite } from "./suite.js";

export interface ProblemSpec extends InstanceRequest {
  /** A loaded suite, a built-in name or the path of a suite file. */
  suite: Suite | string;
  function: string | number;
  dim: number;
}

/** The runs of one problem come one after another, so the latest landscapes are enough to keep. */
const KEPT_LANDSCAPES = 2;
const recentLandscapes = new Map<string, Landscape>();

/** Cheap to repeat for each run. The caller closes the problem. */
export async function createProblem(spec: ProblemSpec): Promise<Problem> {
  const { dim, rotate = false, dataDir } = spec;
  const suite = typeof spec.suite === "string" ? loadSuite(spec.suite) : spec.suite;
  const fn = findFunction(suite, spec.function);
  const instance = chooseInstance(suite, spec);
  checkProblem(suite, fn, dim, instance, rotate);
  const facts = { suite: suite.name, function: fn.name, dim, ...boundsOf(fn, dim), optimum: fn.optimum };
  if (!fn.formula) return withEvaluator(facts, await openObjective(fn.objective, { dim, baseDir: suite.folder }));
  const landscape = landscapeFor({ suite, fn, formula: fn.formula, dim, rotate }, instance, dataDir);
  return withEvaluator({ ...facts, landscape }, new LandscapeEvaluator(landscape));
}

type Evaluation = Pick<Problem, "evaluate" | "gradient" | "close">;

function withEvaluator<Facts>(facts: Facts, evaluator: Evaluation): Facts & Evaluation {
  return {
    ...facts,
    evaluate: evaluator.evaluate.bind(evaluator),
    gradient: evaluator.gradient?.bind(evaluator),
    close: evaluator.close.bind(evaluator),
  };
}

function landscapeFor(draw: Omit<Draw, "instance">, instance: Instance, dataDir?: string): Landscape {
  const { suite, fn, formula, dim, rotate } = draw;
  const origin = instance === "official" ? installFolder(suite, dataDir) : instance;
  const key = JSON.stringify([suite.name, definitionOf(suite, fn), dim, origin, rotate]);
  const recent = recentLandscapes.get(key);
  if (recent) return recent;
  const placements =
    instance === "official"
      ? readPlacements(fn, formula, dim, (file) => readOfficial(suite, file, dataDir))
      : generatePlacements({ ...draw, instance });
  const landscape = buildLandscape(formula, dim, placements);
  if (recentLandscapes.size === KEPT_LANDSCAPES) recentLandscapes.delete([...recentLandscapes.keys()][0]);
  recentLandscapes.set(key, landscape);
  return landscape;
}
