import type { Collectives } from "./collectives.js";
import { Exchange, type ExchangeOptions } from "./exchange.js";
import { Mailbox } from "./mailbox.js";
import { RingCollectives } from "./ring-collectives.js";
import { POLL_MS, type Transport } from "./transport.js";

/** The ranks of a group that lives in this process, with the same algorithms and checks as one over ZeroMQ. */
export function inProcessGroup(worldSize: number, options?: ExchangeOptions): Collectives[] {
  return inProcessTransports(worldSize).map(
    (transport, rank) => new RingCollectives(new Exchange(rank, worldSize, transport, options)),
  );
}

export function inProcessTransports(worldSize: number): Transport[] {
  const inboxes = Array.from({ length: worldSize }, () => new Mailbox<Buffer>());
  return inboxes.map((inbox) => ({
    send: (to, frame) => inboxes[to].put(frame),
    receive: () => inbox.take(POLL_MS),
    isConnected: (peer) => !inboxes[peer].isClosed,
    close: () => inbox.close(),
  }));
}
