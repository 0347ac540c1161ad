// A worker's end of the channel to its supervisor.
import { type Address, type FromWorker, SUPERVISOR_VARIABLE, type ToWorker } from "./protocol.js";

export function hasSupervisor(): boolean {
  return process.send !== undefined && process.env[SUPERVISOR_VARIABLE] !== undefined;
}

/**
 * Resolves once the message has left this process. A short one leaves within the call, even if the event loop then
 * stands still. It never rejects: if the supervisor is gone, this process is about to be.
 */
export function tellSupervisor(message: FromWorker): Promise<void> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

/** Node holds messages while nothing listens, and keeps the process alive only while something does. */
export function nextFromSupervisor<Type extends ToWorker["type"]>(
  type: Type,
): Promise<Extract<ToWorker, { type: Type }>> {
  return new Promise((resolve) => {
    const listener = (message: ToWorker): void => {
      if (message.type !== type) return;
      process.off("message", listener);
      resolve(message as Extract<ToWorker, { type: Type }>);
    };
    process.on("message", listener);
  });
}

export async function introduceThroughSupervisor(address: Address): Promise<ReadonlyMap<number, Address>> {
  const answer = nextFromSupervisor("addresses");
  await tellSupervisor({ type: "address", address });
  return (await answer).addresses;
}
