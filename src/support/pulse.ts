/** Listeners hear of progress at most this often, so that a pulse costs little more than reading the clock. */
const INTERVAL_MS = 200;

const listeners = new Set<() => void>();
let lastPulse = Number.NEGATIVE_INFINITY;

/** Says that this process is making progress, so `--timeout` does not take it for stuck. Synchronous code may call it. */
export function pulse(): void {
  if (listeners.size === 0) return;
  const now = performance.now();
  if (now - lastPulse < INTERVAL_MS) return;
  lastPulse = now;
  for (const listener of listeners) listener();
}

export function onPulse(listener: () => void): void {
  listeners.add(listener);
}
