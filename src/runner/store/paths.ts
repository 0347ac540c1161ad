// Where a job keeps things. All that a resume needs is beside the results file and named after it.
import { closeSync, existsSync, openSync, readdirSync, readSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { isStream } from "../../support/files.js";

export interface JobPaths {
  results: string;
  journal: string;
  /** Folders, which exist only while they hold something. */
  checkpoints: string;
  lock: string;
}

const LOG_NAME = /^benchmark_.*\.log$/;
/** Far more than the log's first line takes. */
const FIRST_LINE_BYTES = 65_536;

export function pathsBeside(results: string): JobPaths {
  return {
    results,
    journal: `${results}.journal.jsonl`,
    checkpoints: `${results}.checkpoints`,
    lock: `${results}.lock`,
  };
}

/** The path, but for its extension, of a new job's log. Names sort by time. */
export function newLogStem(logDir: string): string {
  const time = new Date().toISOString().replace(/[-:Z]/g, "").replace(/[T.]/g, "_");
  return join(logDir, `benchmark_${time}_${process.pid}`);
}

/** The results file of the job that `--resume` means, if there is one: `output`, or else that of the newest log. */
export function resultsToResume(output: string | undefined, logDir: string | undefined): string | undefined {
  if (output !== undefined && !isStream(output)) return output;
  if (logDir === undefined || !existsSync(logDir)) return undefined;
  const logs = readdirSync(logDir).filter((name) => LOG_NAME.test(name));
  for (const name of logs.sort().reverse()) {
    const results = resultsNamedIn(join(logDir, name));
    if (results === undefined) continue;
    const path = isAbsolute(results) ? results : join(logDir, results);
    if (existsSync(pathsBeside(path).journal) || existsSync(path)) return path;
  }
  return undefined;
}

function resultsNamedIn(log: string): string | undefined {
  try {
    const descriptor = openSync(log, "r");
    const head = Buffer.alloc(FIRST_LINE_BYTES);
    const length = readSync(descriptor, head);
    closeSync(descriptor);
    const { results } = JSON.parse(head.toString("utf8", 0, length).split("\n")[0]);
    return typeof results === "string" ? results : undefined;
  } catch {
    // The log of a job that was killed before its first line, or of another program.
    return undefined;
  }
}
