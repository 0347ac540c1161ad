// Tries a device in a process of its own, since a broken driver can crash or hang whoever loads it.
import { fork } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import type { DeviceName } from "./names.js";

/** CUDA may compile for minutes the first time that it meets a GPU newer than itself. */
const TIME_LIMIT_SECONDS = 300;

/** What the probe's process sends: the device's description, or why it cannot be used. */
export type Verdict = { description: string } | { fault: string };

/** `output` is what the drivers printed, which is often the only place that names a missing library. */
export async function probeDevice(name: DeviceName): Promise<Verdict & { output: string }> {
  const child = fork(new URL("probe-main.js", import.meta.url), [name], {
    execArgv: [],
    silent: true,
    timeout: TIME_LIMIT_SECONDS * 1000,
    killSignal: "SIGKILL",
  });
  let verdict: Verdict | undefined;
  child.on("message", (message: Verdict) => {
    verdict = message;
  });
  const streams = [child.stdout, child.stderr].filter((stream) => stream !== null);
  const [[code, signal], ...printed] = await Promise.all([once(child, "close"), ...streams.map(text)]);
  const ending = child.killed ? `gave no answer in ${TIME_LIMIT_SECONDS} s` : `crashed (${signal ?? `exit ${code}`})`;
  verdict ??= { fault: `The process that loaded it ${ending}. Update the GPU's driver, or use another device.` };
  return { ...verdict, output: printed.join("") };
}
