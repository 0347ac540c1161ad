// How `compare` and `smoke` give their verdict.
import { type Comparison, hasPassed } from "../report/compare/comparison.js";
import { comparisonJunit } from "../report/compare/junit.js";
import { comparisonMarkdown, formatComparison } from "../report/compare/text.js";
import { writeFileAtomic } from "../support/files.js";
import { checkOutput } from "./outputs.js";

export interface VerdictFlags {
  junit?: string;
  markdown?: string;
}

export function checkVerdictFiles({ junit, markdown }: VerdictFlags, inputs: readonly string[]): void {
  for (const path of [junit, markdown]) if (path !== undefined) checkOutput(path, inputs);
}

/** Prints it, writes the files that were asked for, and sets the exit code. */
export function giveVerdict(
  comparison: Comparison,
  command: "compare" | "smoke",
  { junit, markdown }: VerdictFlags,
): void {
  const tables = [junit, markdown].includes("/dev/stdout") ? process.stderr : process.stdout;
  tables.write(formatComparison(comparison, { brief: command === "smoke" }));
  if (junit !== undefined) writeFileAtomic(junit, comparisonJunit(comparison, `bfo-bench ${command}`));
  if (markdown !== undefined) writeFileAtomic(markdown, comparisonMarkdown(comparison));
  process.exitCode = hasPassed(comparison) ? 0 : 1;
}
