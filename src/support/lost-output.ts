import { describeWriteFailure, errorCode } from "./files.js";

/**
 * A reader that leaves early, a closed terminal or a full disk under a redirection must not end a job that has results to
 * save. Standard output that was wanted and could not be written still makes the exit code 1.
 */
export function surviveLostOutput(): void {
  process.stderr.on("error", () => {});
  let isReported = false;
  process.stdout.on("error", (error) => {
    if (isReported || errorCode(error) === "EPIPE") return;
    isReported = true;
    process.stderr.write(`error: ${describeWriteFailure("standard output", error)}\n`);
    process.on("exit", () => {
      process.exitCode ||= 1;
    });
  });
}
