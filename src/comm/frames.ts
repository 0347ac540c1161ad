/**
 * The frames of the collectives. Each is a header and then numbers (data), nothing (alive) or a reason (abort).
 *
 *     byte 0     1           4        8          12         16       20     24
 *          kind  operation   source   sequence   argument   length   left   body
 *          u8    u8          u32      u32        u32        u32      u32           little-endian
 */
import { BYTES } from "./numbers.js";
import { MAX_FRAME_BYTES } from "./transport.js";

export const HEADER_BYTES = 24;
export const MAX_FRAME_NUMBERS = Math.floor((MAX_FRAME_BYTES - HEADER_BYTES) / BYTES);

const KINDS = ["data", "alive", "abort"] as const;
const OPERATIONS = ["barrier", "allReduce", "allGather", "gatherParts", "broadcast"] as const;

/** What every rank must agree on in one collective. */
export interface Call {
  readonly operation: (typeof OPERATIONS)[number];
  /** Counts the group's calls, modulo 2³². */
  readonly sequence: number;
  readonly length: number;
  /** A broadcast's root, or a hash of an all-gather's counts. */
  readonly argument: number;
}

export interface Frame extends Call {
  readonly kind: (typeof KINDS)[number];
  readonly source: number;
  /** The numbers of this transfer that are in this frame or still to come. */
  readonly left: number;
  /** It may lie at any address, so numbers are copied out as bytes. */
  readonly body: Uint8Array;
}

export function writeHeader(bytes: Buffer, kind: Frame["kind"], source: number, call: Call, left = 0): void {
  bytes.writeUInt32LE(KINDS.indexOf(kind) | (OPERATIONS.indexOf(call.operation) << 8), 0);
  bytes.writeUInt32LE(source, 4);
  bytes.writeUInt32LE(call.sequence, 8);
  bytes.writeUInt32LE(call.argument, 12);
  bytes.writeUInt32LE(call.length, 16);
  bytes.writeUInt32LE(left, 20);
}

/** Nothing if the bytes are not a frame. */
export function readFrame(bytes: Buffer): Frame | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const kind = KINDS[bytes[0]];
  const operation = OPERATIONS[bytes[1]];
  if (kind === undefined || operation === undefined) return undefined;
  return {
    kind,
    operation,
    source: bytes.readUInt32LE(4),
    sequence: bytes.readUInt32LE(8),
    argument: bytes.readUInt32LE(12),
    length: bytes.readUInt32LE(16),
    left: bytes.readUInt32LE(20),
    body: bytes.subarray(HEADER_BYTES),
  };
}

export function isSameCall(a: Call, b: Call): boolean {
  return a.sequence === b.sequence && a.operation === b.operation && a.length === b.length && a.argument === b.argument;
}

export function describeCall({ operation, length, argument }: Call): string {
  if (operation === "barrier" || operation === "gatherParts") return operation;
  return `${operation} of ${length} numbers${operation === "broadcast" ? ` from rank ${argument}` : ""}`;
}
