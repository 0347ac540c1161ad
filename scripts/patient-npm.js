// Runs npm, and runs it again if it fails. npm retries a request that gets no answer, but gives up on a transfer that is cut
// halfway. Every failure counts, since npm drops an optional package in silence when its transfer is cut, and what then fails
// is the build that needed its binary. What was fetched whole stays in npm's cache.
// As a command: node scripts/patient-npm.js ci. It imports no package, since it is what installs them.
import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const PAUSES_MS = [2_000, 10_000, 30_000, 60_000];

/** Resolves to what npm printed, or rejects with its last failure. The other options are those of `execFile`. */
export async function patientNpm(args, { pausesMs = PAUSES_MS, warn = console.error, ...options } = {}) {
  for (let attempt = 0; ; attempt++) {
    try {
      const { stdout, stderr } = await promisify(execFile)("npm", args, options);
      return stdout + stderr;
    } catch (error) {
      if (attempt === pausesMs.length) throw error;
      warn(`${error.message}\nTrying again, ${attempt + 1} of ${pausesMs.length}.`);
      await sleep(pausesMs[attempt]);
    }
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) process.stdout.write(await patientNpm(process.argv.slice(2)));
