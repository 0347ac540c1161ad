// Runs the command as a user does, for the benchmarks that time whole jobs.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const BIN = fileURLToPath(new URL("../../bin/bfo-bench", import.meta.url));

export const folder = mkdtempSync(join(tmpdir(), "bfo-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

/** The wall time of Node with these arguments, start-up and all. `watch` is given the process's id. */
export async function timeNode(args, watch = () => {}) {
  const startedAt = performance.now();
  const child = spawn(process.execPath, args, { cwd: folder, stdio: ["ignore", "ignore", "inherit"] });
  watch(child.pid);
  const [code] = await once(child, "exit");
  if (code !== 0) throw new Error(`node ${args.join(" ")} ended with ${code}.`);
  return (performance.now() - startedAt) / 1000;
}

export async function timeJob(command, watch) {
  // Or the last job would be set aside, with a notice.
  rmSync(join(folder, "r.json.journal.jsonl"), { force: true });
  const seconds = await timeNode([BIN, ...command.split(" "), "--quiet", "--output", "r.json"], watch);
  const results = JSON.parse(readFileSync(join(folder, "r.json"), "utf8"));
  return { seconds, results, evaluations: results.trials.reduce((sum, trial) => sum + trial.evaluations, 0) };
}
