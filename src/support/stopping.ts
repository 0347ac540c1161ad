export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

let isStopping = false;

/** Says that this worker has been asked to stop, and will be ended soon. */
export function noteStopping(): void {
  isStopping = true;
}

/**
 * Call it before blaming a user's objective. A scheduler signals every process of a job, the objective's too, and that
 * must not be recorded as a failure or a NaN. So in a worker that is stopping, this never settles.
 */
export function unlessStopping(): Promise<void> {
  return isStopping ? new Promise(() => {}) : Promise.resolve();
}
