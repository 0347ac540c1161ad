// From a command's flags to a job, and from its end to the terminal.
import type { Command } from "commander";
import { typedCommand } from "../report/reproduce.js";
import { formatSummary } from "../report/terminal.js";
import type { Trial } from "../results/types.js";
import { DEFAULT_LOG_DIR, type ExperimentRequest, KNOB_SHORTHANDS, type KnobShorthands } from "../runner/experiment.js";
import { type JobOptions, runJob } from "../runner/job.js";
import type { Ending } from "../runner/lead.js";
import { expandShorthands, override, withoutUndefined } from "../runner/request.js";
import { plural } from "../support/wording.js";
import { launchFlagsOf } from "./launch-flags.js";

const EXPERIMENT_FLAGS = [
  ...["suite", "functions", "dims", "optimizer", "runs", "seed", "instance", "rotate", "dataDir"],
  ...["budget", "budgetMultiplier", "maxSteps", "successTol", "set", "device", "dtype", "parallel"],
  ...Object.keys(KNOB_SHORTHANDS),
];
const JOB_FLAGS = ["output", "logDir", "resume", "quiet", "checkpointInterval"];

/** Runs `base`, with what the command's flags override, and sets the exit code. */
export async function runTrials(
  command: Command,
  base: ExperimentRequest,
  baseOptions: JobOptions = {},
): Promise<void> {
  const flags = command.opts();
  if (flags.withCompile || flags.compileMode !== undefined) {
    notify("--with-compile and --compile-mode change nothing: the kernels are always compiled.");
  }
  const options = jobOptionsOf(command, baseOptions);
  const published = flags.published ? await import("../report/published-table.js") : undefined;
  const onEnd = (ending: Ending): void => printEnding(ending, options, published?.formatPublished);
  const { exitCode } = await runJob(override(base, requestOf(command)), { ...options, onEnd });
  process.exitCode = exitCode;
}

export function requestOf(command: Command): ExperimentRequest {
  return expandShorthands(pick<ExperimentRequest & KnobShorthands>(command, EXPERIMENT_FLAGS));
}

export function jobOptionsOf(command: Command, base: JobOptions = {}): JobOptions {
  return {
    logDir: DEFAULT_LOG_DIR,
    ...base,
    ...pick<JobOptions>(command, JOB_FLAGS),
    launch: launchFlagsOf(command.opts()),
    command: process.argv.slice(2),
  };
}

function pick<Flags extends object>(command: Command, names: string[]): Flags {
  return withoutUndefined(Object.fromEntries(names.map((name) => [name, command.getOptionValue(name)]))) as Flags;
}

function printEnding(
  { kind, results, path, isWritten }: Ending,
  options: JobOptions,
  formatPublished?: (trials: Trial[]) => string,
): void {
  if (!results) {
    if (kind === "interrupted")
      notify(`Stopped before any trial began. To start again:\n  ${typedCommand(options.command ?? [])}`);
    return;
  }
  const { trials, plannedTrials = trials.length } = results;
  // The table makes way for results that are sent down the same pipe.
  const tables = options.output === "/dev/stdout" ? process.stderr : process.stdout;
  tables.write(formatSummary(trials));
  if (formatPublished && trials.length > 0) tables.write(`\n${formatPublished(trials)}`);
  if (isWritten && !options.quiet) notify(`Results: ${path}`);
  if (path === undefined) return;
  const failures = trials.filter(({ status }) => status === "failed").length;
  const again = `\n  ${resumeCommand(options, path)}`;
  if (kind !== "done" || !isWritten) {
    notify(`Stopped with ${trials.length} of ${plural(plannedTrials, "trial")} saved. To continue:${again}`);
  } else if (failures > 0) {
    notify(`${plural(failures, "trial")} failed. To run only ${failures === 1 ? "it" : "those"} again:${again}`);
  }
}

function resumeCommand({ command = [], resume, output }: JobOptions, path: string): string {
  return typedCommand([...command, ...(output === path ? [] : ["--output", path]), ...(resume ? [] : ["--resume"])]);
}

export function notify(text: string): void {
  process.stderr.write(`${text}\n`);
}
