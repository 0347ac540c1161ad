import { closest, distance } from "fastest-levenshtein";
import { foldName } from "./fold-name.js";

/** The user's mistake. The message names the cause and the cure; the CLI prints it with no stack and exits with 2. */
export class UsageError extends Error {
  override readonly name: string = "UsageError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** ` Did you mean "x"?` if a choice is a likely misspelling of `given`, else nothing. */
export function suggestion(given: string, choices: readonly string[]): string {
  if (choices.length === 0) return "";
  const folded = choices.map((choice) => choice.toLowerCase());
  const nearest = closest(given.toLowerCase(), folded);
  const isLikely = distance(given.toLowerCase(), nearest) <= Math.max(2, given.length / 3);
  return isLikely ? ` Did you mean "${choices[folded.indexOf(nearest)]}"?` : "";
}

/** The choice that `given` names, whatever its letter case, hyphens and underscores. `kind` is a noun: "optimizer". */
export function matchChoice<Choice extends string>(kind: string, given: string, choices: readonly Choice[]): Choice {
  const match =
    choices.find((choice) => choice === given) ?? choices.find((choice) => foldName(choice) === foldName(given));
  if (match !== undefined) return match;
  throw new UsageError(`Unknown ${kind} "${given}".${suggestion(given, choices)} Choose from: ${choices.join(", ")}.`);
}
