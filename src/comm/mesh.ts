import { setTimeout as sleep } from "node:timers/promises";
import { Pull, Push } from "zeromq";
import { callerOptions, Gate } from "./curve.js";
import { newPrivateEndpoint, removePrivateEndpoint } from "./socket-files.js";
import { connectionOptions, RECEIVING, SENDING, type Security, tcpEndpoint } from "./sockets.js";
import { POLL_MS, type Transport } from "./transport.js";

const CONNECT_TIMEOUT_MS = 30_000;
const CONNECT_POLL_MS = 2;
/** How long a process that has ended stays to deliver its last frames. */
const LINGER_MS = 30_000;
/** `process.exit` does not wait for ZeroMQ's thread, so we give it this long after the last send. */
const FLUSH_MS = 100;

const unsealed = new Set<Mesh>();
let lastSend = Number.NEGATIVE_INFINITY;

process.on("exit", () => {
  for (const mesh of unsealed) mesh.seal();
  const remainingMs = lastSend + FLUSH_MS - performance.now();
  if (remainingMs > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, remainingMs);
});

/**
 * One rank's ZeroMQ sockets: an inbox that all its neighbours send to, and an outbox for each.
 * Nothing is pending on them between collectives, so a group that is left open does not keep its process alive.
 */
export class Mesh implements Transport {
  /** Where the inbox listens. */
  readonly endpoint: string;
  readonly #inbox: Pull;
  readonly #outboxes = new Map<number, Push>();
  readonly #gate?: Gate;
  readonly #socketFile?: string;
  readonly #security: Security;

  /** Listens on a free TCP port of `host`, or with no host on a private socket file, or failing that on loopback. */
  constructor(security: Security, host?: string) {
    this.#security = security;
    this.#socketFile = host === undefined ? newPrivateEndpoint() : undefined;
    const endpoint = this.#socketFile ?? tcpEndpoint(host ?? "127.0.0.1", "*");
    this.#gate = this.#socketFile ? undefined : new Gate(security.secret);
    const options = { ...connectionOptions(endpoint), ...RECEIVING, ...this.#gate?.listenerOptions };
    this.#inbox = new Pull({ ...options, receiveTimeout: POLL_MS });
    unsealed.add(this);
    try {
      this.#inbox.bindSync(endpoint);
    } catch (cause) {
      this.close();
      throw new Error(`Cannot listen on ${endpoint}: ${(cause as Error).message}.`, { cause });
    }
    this.endpoint = this.#inbox.lastEndpoint as string;
  }

  /** The peers must be listening already. */
  async connect(endpoints: ReadonlyMap<number, string>): Promise<void> {
    for (const [peer, endpoint] of endpoints) {
      const isTcp = endpoint.startsWith("tcp:");
      const outbox = new Push({
        ...connectionOptions(endpoint, isTcp ? this.#security : undefined),
        ...(isTcp ? callerOptions(this.#security.secret) : {}),
        ...SENDING,
        linger: LINGER_MS,
        // A broken connection may have lost frames, so it stays broken, and `writable` tells whether it is up.
        immediate: true,
        reconnectInterval: -1,
      });
      this.#outboxes.set(peer, outbox);
      outbox.connect(endpoint);
    }
    let waitedMs = 0;
    for (const [peer, endpoint] of endpoints) {
      for (; !this.isConnected(peer); waitedMs += CONNECT_POLL_MS) {
        if (waitedMs > CONNECT_TIMEOUT_MS) {
          throw new Error(`Cannot reach rank ${peer} at ${endpoint}. Workers must reach each other on any TCP port.`);
        }
        await sleep(CONNECT_POLL_MS);
      }
    }
  }

  /** Call once all the neighbours have connected. After it nobody can. */
  seal(): void {
    this.#gate?.close();
    if (unsealed.delete(this) && this.#socketFile) removePrivateEndpoint(this.#socketFile);
  }

  send(to: number, frame: Buffer): void {
    lastSend = performance.now();
    // It fails only if the peer is gone, which whoever waits for that peer will report.
    this.#outboxes
      .get(to)
      ?.send(frame)
      .catch(() => {});
  }

  async receive(): Promise<Buffer | undefined> {
    try {
      return (await this.#inbox.receive())[0];
    } catch (error) {
      if (this.#inbox.closed || (error as NodeJS.ErrnoException).code === "EAGAIN") return undefined;
      throw error;
    }
  }

  isConnected(peer: number): boolean {
    return this.#outboxes.get(peer)?.writable ?? false;
  }

  close(): void {
    this.seal();
    this.#inbox.close();
    for (const outbox of this.#outboxes.values()) outbox.close();
    this.#outboxes.clear();
  }
}
