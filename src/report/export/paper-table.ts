// The table that papers print, before it is dressed as Markdown or LaTeX.
import { rankSumTest } from "../../math/rank-tests.js";
import { finalErrors, isSuccess, scoresOf } from "../../results/summary.js";
import type { Trial } from "../../results/types.js";
import { plural } from "../../support/wording.js";
import { formatError, formatLevel, formatScore, MISSING } from "../numbers.js";
import { runsOf, type Section, sectionsOf, sharedProblems } from "../sections.js";
import { DEFAULT_LEVEL, errorStanding, PAPER_FIELDS, paperStatistics } from "../standing.js";

export type Mark = "+" | "=" | "-";

/** Numbers, or else text that is still to be escaped. */
export type Cell = string | { value: number; spread?: number; isBest?: boolean; mark?: Mark };

export interface PaperTable {
  title: string;
  caption: string;
  header: string[];
  rows: Cell[][];
  footer: string[][];
}

export function paperTables(trials: readonly Trial[]): PaperTable[] {
  return sectionsOf(trials).map((section) =>
    section.optimizers.length === 1 ? loneTable(section) : rivalsTable(section),
  );
}

function commonCaption({ trials, problems, isTraining }: Section): string {
  const sizes = new Set(problems.flatMap(({ runs }) => [...runs.values()].map(({ length }) => length)));
  const failures = trials.filter(({ status }) => status === "failed").length;
  const subject = isTraining ? "training losses" : "errors";
  const zeros = trials.some(isSuccess) ? ", a solved run counting as 0" : "";
  const runs = sizes.size === 1 ? plural([...sizes][0], "run") : `${[...sizes].join(" or ")} runs`;
  return `Final ${subject} of ${runs}${zeros}.${failures > 0 ? ` Failed runs (${failures}) are left out.` : ""}`;
}

function loneTable(section: Section): PaperTable {
  const [optimizer] = section.optimizers;
  const rows = section.problems.map((problem) => {
    const statistics = paperStatistics(runsOf(problem, optimizer));
    const values = PAPER_FIELDS.map((field) => statistics?.[field] ?? null);
    return [problem.key.function, ...values.map((value) => (value === null ? MISSING : { value }))];
  });
  const scores = scoresOf(section.trials).map(({ score }) => ` Score: ${formatScore(score)}.`);
  const caption = commonCaption(section) + scores.join("");
  return { title: `${optimizer} on ${section.name}`, caption, header: ["function", ...PAPER_FIELDS], rows, footer: [] };
}

function rivalsTable(section: Section): PaperTable {
  const { optimizers, problems } = section;
  const marks = problems.map((problem) => {
    const [first, ...rivals] = optimizers.map((name) => runsOf(problem, name));
    return [undefined, ...rivals.map((runs) => markOf(runs, first))];
  });
  const rows = problems.map((problem, row) => {
    const statistics = optimizers.map((name) => paperStatistics(runsOf(problem, name)));
    const lowest = formatError(Math.min(...statistics.map((entry) => entry?.mean ?? Infinity)));
    const cells = statistics.map((entry, column): Cell => {
      if (!entry || entry.mean === null) return MISSING;
      return {
        value: entry.mean,
        spread: entry.std ?? 0,
        isBest: formatError(entry.mean) === lowest,
        mark: marks[row][column],
      };
    });
    return [problem.key.function, ...cells];
  });
  const count = (column: number, mark: Mark): number => marks.filter((row) => row[column] === mark).length;
  const tallies = optimizers.map((_, i) => (i === 0 ? "" : `${count(i, "+")} / ${count(i, "=")} / ${count(i, "-")}`));
  const scores = scoresOf(
    sharedProblems(section).flatMap((problem) => optimizers.flatMap((name) => runsOf(problem, name))),
  );
  const footer = [["better / same / worse", ...tallies]];
  if (scores.length > 0) footer.push(["score", ...scores.map(({ score }) => formatScore(score))]);
  const caption =
    `${commonCaption(section)} Mean (standard deviation), the lowest mean in bold. Marks say whether an optimizer is ` +
    `better (+) than ${optimizers[0]}, about the same, or worse (-), by a rank-sum test at ${formatLevel(DEFAULT_LEVEL)} for each function.`;
  return { title: section.name, caption, header: ["function", ...optimizers], rows, footer };
}

function markOf(runs: Trial[], reference: Trial[]): Mark | undefined {
  const haveAllFailed = finalErrors([...runs, ...reference]).length === 0;
  if (runs.length === 0 || reference.length === 0 || haveAllFailed) return undefined;
  const { p, effect } = rankSumTest(runs.map(errorStanding), reference.map(errorStanding));
  return p > DEFAULT_LEVEL ? "=" : effect > 0.5 ? "+" : "-";
}
