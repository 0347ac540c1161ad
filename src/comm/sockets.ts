// What all our ZeroMQ sockets have in common.
import { isIPv6 } from "node:net";
import { MAX_FRAME_BYTES } from "./transport.js";

/** libzmq applies the limit before it decrypts. */
const CURVE_OVERHEAD_BYTES = 33;

/** How a TCP connection is protected and watched. A private socket file needs neither. */
export interface Security {
  readonly secret: string;
  /** Seconds of silence after which the link counts as cut. Heartbeats are answered even while JavaScript is busy. */
  readonly linkTimeout: number;
}

/**
 * With no high-water mark and no send timeout, a send finishes within its call, so two can never overlap.
 * The protocols above bound what is queued.
 */
export const SENDING = { sendHighWaterMark: 0, sendTimeout: 0 };

/** A socket that stopped reading would also stop answering heartbeats. */
export const RECEIVING = { receiveHighWaterMark: 0 };

export function connectionOptions(endpoint: string, security?: Security): Record<string, number | boolean> {
  const heartbeatTimeout = Math.ceil((security?.linkTimeout ?? 0) * 1000);
  return {
    maxMessageSize: MAX_FRAME_BYTES + CURVE_OVERHEAD_BYTES,
    linger: 5000,
    backlog: 4096,
    ipv6: endpoint.startsWith("tcp://["),
    heartbeatInterval: Math.ceil(heartbeatTimeout / 8),
    heartbeatTimeout,
  };
}

export function tcpEndpoint(host: string, port: number | "*"): string {
  return `tcp://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
