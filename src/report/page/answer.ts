// The top of the page: who wins, and whether that is significant.
import { mean } from "../../math/statistics.js";
import { distinct, groupsOf, instanceName, problemName, rowId, sectionName } from "../../results/grouping.js";
import { summaryRow } from "../../results/summary.js";
import { plural } from "../../support/wording.js";
import { type Contest, type Duel, hasEnoughRuns, MANY_PROBLEMS, type Tally } from "../contest.js";
import { formatCount, formatLevel, formatP, formatPercent, formatScore, formatShort, listed } from "../numbers.js";
import { runsOf } from "../sections.js";
import { unfinishedNote } from "../sources.js";
import { DEFAULT_LEVEL, runsNeeded } from "../standing.js";
import { labelOf, type Page } from "./context.js";
import { type Content, type Html, html, note, table, warning } from "./html.js";

const MOST_FAILURES_SHOWN = 20;

export const formatTally = ({ wins, ties, losses }: Tally): string => `${wins} / ${ties} / ${losses}`;

const leadersDuels = ({ contestants, duels }: Contest): Duel[] =>
  duels.filter(({ first }) => first === contestants[0].optimizer);

export function headline(contest: Contest | null): string {
  if (!contest) return "No winner: the optimizers have no problem in common";
  const [leader] = contest.contestants;
  if (contest.contestants.length === 1) {
    if (leader.score === null) return `${leader.optimizer} on ${plural(contest.problems.length, "problem")}`;
    const solved = `${formatCount(leader.successes)} of ${plural(leader.runs, "run")}`;
    return `${leader.optimizer} solves ${solved}, and scores ${formatScore(leader.score)}`;
  }
  const level = contest.contestants.filter(({ meanRank }) => meanRank === leader.meanRank);
  if (level.length > 1) return `${listed(level.map(({ optimizer }) => optimizer))} tie for first place`;
  const duels = leadersDuels(contest);
  const close = duels.filter(({ isDecided }) => !isDecided).map(({ second }) => second);
  if (close.length === duels.length) return `${leader.optimizer} ranks first, but its lead is not significant`;
  if (close.length > 0) return `${leader.optimizer} ranks first, but its lead over ${listed(close)} is not significant`;
  return `${leader.optimizer} wins, significantly ahead of ${duels.length === 1 ? duels[0].second : "every rival"}`;
}

export function answer(page: Page): Html {
  const { contest } = page;
  const isRace = contest !== null && contest.contestants.length > 1;
  return html`<header id="answer">
<p class="subject">${subject(page)}</p>
<h1>${headline(contest)}</h1>
${isRace && [remarks(contest), standings(page, contest), note(method(page, contest))]}
${page.sections.length > 1 && sectionLeaders(page)}
${cautions(page).map(warning)}${failures(page)}
</header>`;
}

function subject({ sections, optimizers, trials }: Page): string {
  const sizes = distinct(groupsOf(trials, rowId).map((runs) => runs.length)).sort((a, b) => a - b);
  const keys = sections.map((section) => section.trials[0]);
  const settings = groupsOf(keys, (key) => key.suite + instanceName(key)).map((alike) => {
    return sectionName(alike[0], listed(alike.map(({ dim }) => String(dim))));
  });
  return [
    settings.join("; "),
    plural(sections.flatMap(({ problems }) => problems).length, "problem"),
    plural(optimizers.length, "optimizer"),
    `${sizes.length > 1 ? `${sizes[0]} to ` : ""}${plural(sizes[sizes.length - 1], "run")} each`,
  ].join(" · ");
}

/** What the order by final error hides. */
function remarks({ contestants, problems }: Contest): Content {
  const [leader, second] = contestants;
  const sentences: string[] = [];
  const topScorer = contestants.reduce((best, next) => ((next.score ?? 0) > (best.score ?? 0) ? next : best));
  if (formatScore(topScorer.score) !== formatScore(leader.score))
    sentences.push(`By score, ${topScorer.optimizer} leads.`);
  const logRatios = problems.flatMap((problem) => {
    const [first, other] = [leader, second].map(({ optimizer }) => summaryRow(runsOf(problem, optimizer)).ert);
    return first && other ? [Math.log(other / first)] : [];
  });
  if (2 * logRatios.length >= problems.length) {
    const ratio = Math.exp(mean(logRatios));
    const [quick, slow] = ratio >= 1 ? [leader, second] : [second, leader];
    sentences.push(
      `On the ${plural(logRatios.length, "problem")} that both solve, ${slow.optimizer} takes ` +
        `${formatShort(Math.max(ratio, 1 / ratio))} times the evaluations of ${quick.optimizer} (geometric mean).`,
    );
  }
  return sentences.length > 0 && html`<p>${sentences.join(" ")}</p>`;
}

function standings(page: Page, contest: Contest): Html {
  const { contestants } = contest;
  const isScored = contestants[0].score !== null;
  const duels = leadersDuels(contest);
  const rows = contestants.map(({ optimizer, meanRank, score, successes, runs }) => {
    const duel = duels.find(({ second }) => second === optimizer);
    const lead = duel && (duel.isDecided ? "significant" : html`<b>not significant</b>`);
    const evidence = duel && (duel.p === null ? formatTally(duel.corrected) : formatP(duel.p));
    const scores = isScored ? [formatScore(score), formatPercent(successes / runs)] : [];
    return { cells: [labelOf(page, optimizer), meanRank.toFixed(2), lead, evidence, ...scores] };
  });
  const evidence = contest.problems.length >= MANY_PROBLEMS ? "p" : "Leader's wins / ties / losses";
  return table(
    ["Optimizer", "Mean rank", "Gap to the leader", evidence, ...(isScored ? ["Score", "Runs solved"] : [])],
    rows,
  );
}

function method({ sections }: Page, { problems, contestants }: Contest): string {
  const quantity = sections.every(({ isTraining }) => isTraining) ? "training loss" : "error";
  const test =
    problems.length >= MANY_PROBLEMS
      ? "by Wilcoxon's signed-rank test across problems, with Holm's correction"
      : "if the leader wins a problem and loses none, by rank-sum tests with Holm's correction";
  const score = "The score is the share of 51 targets, from 1e3 to 1e-8, that the median errors reach.";
  const ranks = `Ranks are by median final ${quantity}. A gap is significant at ${formatLevel(DEFAULT_LEVEL)} ${test}.`;
  return contestants[0].score === null ? ranks : `${ranks} ${score}`;
}

function sectionLeaders({ sections }: Page): Html {
  return html`<ul class="leaders">${sections.map(({ name, contest }) => html`<li><b>${name}:</b> ${headline(contest)}.</li>`)}</ul>`;
}

function cautions({ sources, sections, contest }: Page): string[] {
  const texts = sources.flatMap((source) => unfinishedNote(source) ?? []);
  if (!contest) return texts;
  const unshared = sections.flatMap(({ problems }) => problems).length - contest.problems.length;
  if (unshared > 0) texts.push(`The ranking leaves out ${plural(unshared, "problem")} that not every optimizer ran.`);
  if (contest.contestants.length > 1 && !hasEnoughRuns(contest)) {
    const needed = runsNeeded(DEFAULT_LEVEL / contest.problems.length);
    texts.push(
      `There are too few runs for any one problem to show a difference after correction. That takes ${needed}.`,
    );
  }
  return texts;
}

function failures({ trials }: Page): Content {
  const failed = trials.filter(({ status }) => status === "failed");
  const rows = groupsOf(failed, rowId);
  const items = rows.slice(0, MOST_FAILURES_SHOWN).map(([trial, ...more]) => {
    return html`<li>${trial.optimizer} on ${problemName(trial)}, ${plural(more.length + 1, "run")}: ${trial.message}</li>`;
  });
  const rest = rows.length > items.length && html`<li>and ${rows.length - items.length} more</li>`;
  return (
    failed.length > 0 &&
    html`<details class="warning"><summary>${plural(failed.length, "trial")} failed. Failed trials rank last, and are left out of medians and curves.</summary><ul>${items}${rest}</ul></details>`
  );
}
