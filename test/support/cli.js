import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "bin/bfo-bench");

const scratchRoot = mkdtempSync(join(tmpdir(), "bfo-test-"));
process.on("exit", () => rmSync(scratchRoot, { recursive: true, force: true }));

/** A new empty folder, removed when the test file ends. */
export const scratchFolder = () => mkdtempSync(join(scratchRoot, "t"));

/**
 * Starts a program in `cwd` (a new scratch folder by default) with a home and a cache of the test's own.
 * `finished` resolves to { code, signal, stdout, stderr, cwd }; `output` fills while it runs.
 */
export function startProgram(program, args, { cwd = scratchFolder(), env = {}, timeout = 120_000 } = {}) {
  const home = { HOME: scratchRoot, XDG_CACHE_HOME: join(scratchRoot, "cache"), XDG_CONFIG_HOME: scratchRoot };
  const child = spawn(program, args, {
    cwd,
    env: { ...process.env, NODE_TEST_CONTEXT: undefined, ...home, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    timeout,
    killSignal: "SIGKILL",
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const finished = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ code, signal, ...output, cwd }));
  });
  return { child, output, finished, cwd };
}

export const startCli = (args, options) => startProgram(process.execPath, [BIN, ...args], options);
export const runCli = (args, options) => startCli(args, options).finished;
