// The layout that IOHexperimenter writes and IOHanalyzer reads: a folder for each algorithm, and in it, for each
// function, a JSON file that lists the runs and a data file for each dimension.
import { distinct, groupsOf } from "../../results/grouping.js";
import type { Trial } from "../../results/types.js";
import { plural } from "../../support/wording.js";
import { fileNames } from "../escape.js";
import type { ExportContext } from "./format.js";

/** Of IOHexperimenter, not of this package: IOHanalyzer picks its parser by it. */
const LAYOUT_VERSION = "0.3.23";

const ATTRIBUTES = ["evaluations", "raw_y"];

const functionKey = (trial: Trial): string => JSON.stringify([trial.suite, trial.function, !!trial.rotated]);

export function iohanalyzerFiles(trials: readonly Trial[], { notify }: ExportContext): Map<string, string> {
  const usable = trials.filter(({ status, trace }) => status === "ok" && trace.length > 0);
  if (usable.length < trials.length)
    notify(`Left out: ${plural(trials.length - usable.length, "run")} with no result.`);
  const folders = fileNames(usable.map(({ optimizer }) => optimizer));
  const names = fileNames(usable.map((trial) => trial.function));
  const ids = functionIds(usable);
  const files = new Map<string, string>();
  for (const group of groupsOf(usable, (trial) => functionKey(trial) + trial.optimizer)) {
    const [first] = group;
    const [folder, id] = [folders.get(first.optimizer), ids.get(functionKey(first))];
    const stem = `f${id}_${names.get(first.function)}`;
    const scenarios = groupsOf(group, ({ dim }) => String(dim)).map((runs) => {
      const path = `data_${stem}/IOHprofiler_f${id}_DIM${runs[0].dim}.dat`;
      files.set(`${folder}/${path}`, runs.map(dataBlock).join(""));
      return { dimension: runs[0].dim, path, runs: runs.map(runEntry) };
    });
    const meta = {
      version: LAYOUT_VERSION,
      suite: first.suite,
      function_id: id,
      function_name: first.function,
      maximization: false,
      algorithm: { name: first.optimizer, info: "bfo-bench" },
      attributes: ATTRIBUTES,
      scenarios,
    };
    files.set(`${folder}/IOHprofiler_${stem}.json`, `${JSON.stringify(meta)}\n`);
  }
  return files;
}

/** The official numbers where they tell all the functions apart, else 1, 2, 3 in order. */
function functionIds(trials: readonly Trial[]): Map<string, number> {
  const functions = groupsOf(trials, functionKey).map(([first]) => first);
  const numbers = functions.map((trial) => Number(/^f(\d+)$/.exec(trial.function)?.[1]));
  const areOfficial = numbers.every(Number.isInteger) && distinct(numbers).length === numbers.length;
  return new Map(functions.map((trial, i) => [functionKey(trial), areOfficial ? numbers[i] : i + 1]));
}

function dataBlock({ trace }: Trial): string {
  return [ATTRIBUTES, ...trace].map((row) => `${row.join(" ")}\n`).join("");
}

function runEntry({ instance, evaluations, trace, error, bestX }: Trial): object {
  const found = trace.find(([, value]) => value === error)?.[0] ?? evaluations;
  return {
    instance: instance === "official" ? 0 : instance,
    evals: evaluations,
    best: { evals: found, y: error, x: bestX },
  };
}
