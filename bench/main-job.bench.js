// The main job's wall time, the cost of starting the command and of a trial's bookkeeping, and a worker's memory.
import { readFileSync } from "node:fs";
import { BIN, timeJob, timeNode } from "./support/jobs.js";
import { printTable } from "./support/measure.js";

async function timeWholeJobs() {
  const rows = [];
  for (const command of ["classical --dims 30 50", "classical --dims 30 50 --optimizer bfo"]) {
    const { seconds, evaluations, results } = await timeJob(command);
    rows.push({ command, workers: results.environment.worldSize, evaluations, seconds });
  }
  printTable(rows);
}

async function timeStarts() {
  const commands = { "bare Node": ["-e", "0"], "--help": [BIN, "--help"], "cec --help": [BIN, "cec", "--help"] };
  const times = Object.values(commands).map(() => []);
  for (let round = 0; round < 21; round++) {
    for (const [index, args] of Object.values(commands).entries()) times[index].push(1000 * (await timeNode(args)));
  }
  const least = times.map((samples) => Math.min(...samples));
  printTable(
    Object.keys(commands).map((command, i) => ({ command, "least ms": least[i], "over Node": least[i] - least[0] })),
  );
}

async function timeBookkeeping() {
  const trivial = (runs) =>
    timeJob(`classical --dims 30 --functions sphere --optimizer random --budget 1 --runs ${runs} --nproc-per-node 1`);
  const [one, many] = [await trivial(1), await trivial(5001)];
  printTable([
    { "a job of one evaluation (s)": one.seconds, "each further trial (ms)": (many.seconds - one.seconds) / 5 },
  ]);
}

/** The peak resident size of the largest child of the supervisor, read from /proc while it runs. */
async function peakWorkerMegabytes(command) {
  let [peak, timer] = [0];
  const sample = (pid) => {
    try {
      for (const child of readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? []) {
        peak = Math.max(peak, /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child}/status`, "utf8"))[1] * 1.024e-3);
      }
    } catch {
      // It has just exited.
    }
  };
  await timeJob(command, (pid) => {
    timer = setInterval(sample, 20, pid);
  });
  clearInterval(timer);
  return peak;
}

async function measureMemory() {
  const rows = [];
  for (const parallel of ["trials", "population"]) {
    const peakAt = (multiplier) =>
      peakWorkerMegabytes(
        `classical --dims 30 --functions rastrigin --runs 2 --population 160 --success-tol 0 --nproc-per-node 2 --parallel ${parallel} --budget-multiplier ${multiplier}`,
      );
    rows.push({
      mode: parallel,
      "worker's peak (MB)": await peakAt(1e4),
      "at ten times the budget": await peakAt(1e5),
    });
  }
  printTable(rows);
}

await timeWholeJobs();
await timeStarts();
await timeBookkeeping();
if (process.platform === "linux") await measureMemory();
else console.log("Memory skipped: needs Linux's /proc.");
