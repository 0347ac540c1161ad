import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Dealer } from "zeromq";
import { callerOptions } from "./curve.js";
import { MessageReader, toFrames } from "./messages.js";
import { connectionOptions, RECEIVING, SENDING, type Security } from "./sockets.js";
import { POLL_MS } from "./transport.js";

const HANDSHAKE_TIMEOUT_MS = 10_000;
/** The first byte that a ZeroMQ socket sends on a new connection (RFC 23). */
const SIGNATURE = 0xff;

/** "rejected": a ZeroMQ socket listens there but hung up, as a hub with another secret does. */
export type DialFailure = "unreachable" | "rejected";

/** The calling end of the control channel: one connection to a `Hub`, which stays broken once it breaks. */
export class Uplink<In extends object, Out extends object> {
  readonly #reader = new MessageReader();
  readonly #socket: Dealer;

  private constructor(socket: Dealer) {
    this.#socket = socket;
  }

  /** Tries once, until `deadline` on the clock of `performance.now` at the latest. */
  static async dial<In extends object, Out extends object>(
    endpoint: string,
    security: Security | undefined,
    deadline: number,
    signal: AbortSignal,
  ): Promise<Uplink<In, Out> | DialFailure> {
    const socket = new Dealer({
      ...connectionOptions(endpoint, security),
      ...(security && callerOptions(security.secret)),
      ...SENDING,
      ...RECEIVING,
      receiveTimeout: POLL_MS,
      immediate: true,
      reconnectInterval: -1,
    });
    let hasConnected = false;
    let hasEnded = false;
    socket.events.on("connect", () => {
      hasConnected = true;
    });
    for (const event of ["close", "disconnect"] as const) {
      socket.events.on(event, () => {
        hasEnded = true;
      });
    }
    socket.connect(endpoint);
    const limit = Math.min(deadline, performance.now() + HANDSHAKE_TIMEOUT_MS);
    while (!socket.writable && !hasEnded && !signal.aborted && performance.now() < limit) await sleep(5);
    if (socket.writable) return new Uplink(socket);
    socket.close();
    return security && hasConnected && hasEnded && (await greetsAsZeroMq(endpoint)) ? "rejected" : "unreachable";
  }

  /** A message is dropped if the connection is broken. */
  send(message: Out): void {
    if (this.#socket.closed) return;
    for (const frame of toFrames(message)) this.#socket.send(frame).catch(() => {});
  }

  /**
   * The next message, or nothing once the connection is broken or closed. A hub whose event loop turns sends probes, so
   * one that sends nothing for `patience` seconds counts as gone too.
   */
  async receive(patience = Number.POSITIVE_INFINITY): Promise<In | undefined> {
    for (let silentMs = 0; !this.#socket.closed && silentMs < patience * 1000; ) {
      try {
        const [frame] = await this.#socket.receive();
        silentMs = 0;
        const isProbe = frame.length === 0;
        const message = isProbe ? undefined : this.#reader.read(frame);
        if (message) return message as In;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
        if (!this.#socket.closed && !this.#socket.writable) break;
        silentMs += POLL_MS;
      }
    }
    return undefined;
  }

  close(): void {
    this.#socket.close();
  }
}

/** A forwarded port, such as Docker's or an SSH tunnel's, also takes calls and hangs up while nothing is behind it. */
function greetsAsZeroMq(endpoint: string): Promise<boolean> {
  const { hostname, port } = new URL(endpoint);
  const socket = connect({ host: hostname.replace(/[[\]]/g, ""), port: Number(port), timeout: HANDSHAKE_TIMEOUT_MS });
  return new Promise<boolean>((resolve) => {
    socket.on("data", (bytes: Buffer) => resolve(bytes[0] === SIGNATURE));
    for (const event of ["error", "timeout", "close"]) socket.on(event, () => resolve(false));
  }).finally(() => socket.destroy());
}
