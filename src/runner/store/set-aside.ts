// Forgetting `--resume` must not cost the hours that an earlier job with the same output had spent.
import { existsSync, renameSync } from "node:fs";
import { sum } from "../../math/statistics.js";
import { UsageError } from "../../support/errors.js";
import { changesBetween, type JobDescription } from "./description.js";
import { type JournalContents, readJournal } from "./journal.js";
import { type JobPaths, pathsBeside } from "./paths.js";

/** A finished job that took less is simply replaced, or trying one flag after another would litter the folder. */
const WORTH_KEEPING_SECONDS = 30;

export function setAsideEarlierJob(paths: JobPaths, job: JobDescription, notify: (text: string) => void): void {
  const kind = kindToKeep(paths, job);
  if (kind === undefined) return;
  const parts = ["journal", "checkpoints", ...(kind === "finished" ? (["results"] as const) : [])] as const;
  let aside = pathsBeside(`${paths.results}.${kind}`);
  for (let n = 2; parts.some((part) => existsSync(aside[part])); n++) {
    aside = pathsBeside(`${paths.results}.${kind}-${n}`);
  }
  for (const part of parts) if (existsSync(paths[part])) renameSync(paths[part], aside[part]);
  notify(
    kind === "finished"
      ? `${paths.results} held another job, which is now ${aside.results}. To add to a job, use --resume.`
      : `An unfinished job was set aside. To continue it: --resume --output ${aside.results}`,
  );
}

function kindToKeep({ journal, checkpoints }: JobPaths, job: JobDescription): "finished" | "unfinished" | undefined {
  let earlier: JournalContents | undefined;
  try {
    earlier = readJournal(journal);
  } catch (error) {
    // What we cannot read may still be worth something to its owner.
    if (error instanceof UsageError) return "unfinished";
    throw error;
  }
  if (!earlier) return undefined;
  const { trials } = earlier;
  if (trials.length < earlier.job.plannedTrials) {
    return trials.length > 0 || existsSync(checkpoints) ? "unfinished" : undefined;
  }
  const isRunAgain = changesBetween(earlier.job, job).length === 0;
  return !isRunAgain && sum(trials.map(({ seconds }) => seconds)) >= WORTH_KEEPING_SECONDS ? "finished" : undefined;
}
