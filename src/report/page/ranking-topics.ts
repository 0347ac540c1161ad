// The parts of the page that compare optimizers over many problems.

import { plural } from "../../support/wording.js";
import { type Contest, FRONT_RUNNERS, type Tally } from "../contest.js";
import { formatError, formatLevel, formatScore, formatShort, stateP } from "../numbers.js";
import { type Beside, besidePublished } from "../published/beside.js";
import { DEFAULT_LEVEL } from "../standing.js";
import { formatTally } from "./answer.js";
import { bySection, labelOf, type Page, sectionParts, type Topic } from "./context.js";
import { type Drawing, figure } from "./figures.js";
import { aside, type Content, type Html, html, markLowest, note, sideBySide, table } from "./html.js";

/** For the contest over all problems if there are several sections, and then for each section's. */
function byContest(page: Page, write: (contest: Contest, name: string) => Content): Html[] {
  const ifRace = (contest: Contest | null, name: string): Content =>
    contest && contest.contestants.length > 1 && write(contest, name);
  const overall = page.sections.length > 1 && ifRace(page.contest, "All problems");
  const parts = sectionParts(page, ({ contest, name }) => ifRace(contest, name));
  return overall ? [html`<div>${overall}</div>`, ...parts] : parts;
}

export function ranksTopic(page: Page): Topic {
  const parts = byContest(page, ({ contestants, friedman, problems }, name) => {
    const series = contestants.map(({ optimizer, meanRank }) => {
      return { optimizer: page.optimizers.indexOf(optimizer), value: meanRank, text: meanRank.toFixed(2) };
    });
    const chart: Drawing = {
      kind: "bars",
      title: "Friedman ranks",
      x: { label: "mean rank (lower is better)", scale: "linear" },
      span: [1, contestants.length],
      series,
    };
    const outcome = (friedman?.p ?? 1) <= DEFAULT_LEVEL ? "The ranks differ" : "No difference is shown";
    const statistic = `χ²(${contestants.length - 1}) = ${formatShort(friedman?.statistic ?? null)}`;
    const test = `${outcome} over ${plural(problems.length, "problem")}: ${statistic}, ${stateP(friedman?.p ?? 1)}.`;
    return [figure(chart, name), problems.length > 1 && note(test)];
  });
  const guide =
    "On each problem the lowest median ranks 1, and those that solve it share a rank. " +
    "Friedman's test asks whether the mean ranks differ at all.";
  return { id: "ranks", link: "Ranks", heading: "Ranks", guide, body: sideBySide("plots", parts) };
}

export function duelsTopic(page: Page): Topic {
  const reversed = ({ wins, ties, losses }: Tally): Tally => ({ wins: losses, ties, losses: wins });
  const parts = byContest(page, ({ contestants, duels }, name) => {
    const cells = new Map<string, Html>();
    const put = (row: string, column: string, tally: Tally, corrected: Tally): void => {
      const side = tally.wins > tally.losses ? "ahead" : tally.wins < tally.losses ? "behind" : "level";
      cells.set(
        JSON.stringify([row, column]),
        html`<span class="${side}">${formatTally(tally)}</span>${aside(formatTally(corrected))}`,
      );
    };
    for (const { first, second, tally, corrected } of duels) {
      put(first, second, tally, corrected);
      put(second, first, reversed(tally), reversed(corrected));
    }
    const names = contestants.map(({ optimizer }) => optimizer);
    const columns = names.slice(0, FRONT_RUNNERS);
    const rows = names.map((row) => ({
      cells: [labelOf(page, row), ...columns.map((column) => cells.get(JSON.stringify([row, column])))],
    }));
    const header = ["Against:", ...columns.map((column) => labelOf(page, column))];
    return [page.sections.length > 1 && html`<h3>${name}</h3>`, table(header, rows)];
  });
  const guide =
    `The problems that each row wins / ties / loses, by a rank-sum test of final errors at ${formatLevel(DEFAULT_LEVEL)}. ` +
    "In small print, the same after Holm's correction for the number of problems.";
  return { id: "wins", link: "Wins", heading: "Wins, ties and losses", guide, body: sideBySide("tables", parts) };
}

export function publishedTopic(page: Page): Topic {
  const body = bySection(page, ({ trials }) => {
    const beside = besidePublished(trials);
    if ("reason" in beside) return trials[0].suite.startsWith("cec") && note(`Not compared, since ${beside.reason}.`);
    return [publishedScores(page, beside), publishedMedians(page, beside), note(beside.notes.join(" "))];
  });
  const guide =
    "Scores on the official instance at the official budget; higher is better. In small print, the functions on which " +
    "the median error is lower than / equal to / higher than the published one.";
  return { id: "published", link: "Published", heading: "Beside the published winners", guide, body };
}

/** Indices into `beside.own`, in the order of the legend. */
function legendOrder(page: Page, { own }: Beside): number[] {
  return page.optimizers.map((name) => own.findIndex((entrant) => entrant.name === name)).filter((i) => i >= 0);
}

function publishedScores(page: Page, beside: Beside): Html {
  const order = legendOrder(page, beside);
  const rows = beside.matches.map(({ published, functions, score, own }) => {
    const cells = order.map((i): Content => {
      const gap = Number(formatScore(own[i].score)) - Number(formatScore(score));
      const side = gap > 0 ? "ahead" : gap < 0 ? "behind" : "level";
      const tally = formatTally({ wins: own[i].lower, ties: own[i].equal, losses: own[i].higher });
      return html`<span class="${side}">${formatScore(own[i].score)}</span>${aside(tally)}`;
    });
    const facts = [published.placing ?? [], plural(functions, "function")].flat().join(", ");
    return { cells: [[published.name, aside(facts)], formatScore(score), ...cells] };
  });
  return table(["Published", "Its score", ...order.map((i) => labelOf(page, beside.own[i].name))], rows);
}

function publishedMedians(page: Page, beside: Beside): Html {
  const own = legendOrder(page, beside).map((i) => beside.own[i]);
  const rows = beside.functions.map((name) => {
    const medians = [...own, ...beside.published].map((entrant) => entrant.medians.get(name) ?? null);
    return { function: name, cells: [name, ...markLowest(medians, formatError)] };
  });
  const header = [
    "Function",
    ...own.map(({ name }) => labelOf(page, name)),
    ...beside.published.map(({ name }) => name),
  ];
  return html`<details><summary>Median errors, function by function (a dash marks a doubtful figure)</summary>${table(header, rows)}</details>`;
}
