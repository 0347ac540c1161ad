// Saved states as JSON. Every number keeps its bits, and a state that was damaged on its way is refused.
import { createHash } from "node:crypto";
import type { Box } from "../math/rows.js";
import { UsageError } from "../support/errors.js";
import { show } from "../support/user-values.js";

const FORMAT_VERSION = 1;

/** Survives JSON.stringify. Only `formatVersion` and `optimizer` are for reading. */
export interface StateDict {
  readonly formatVersion: number;
  readonly optimizer: string;
  readonly state: string;
  readonly sha256: string;
}

const TYPED_ARRAYS = {
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
};

/** What JSON cannot hold, and any list or object, becomes [tag, content], so no user's key can pass for a tag. */
function encode(value: unknown): unknown {
  if (value === undefined) return ["undefined"];
  if (typeof value === "number")
    return Object.is(value, -0) ? ["number", "-0"] : Number.isFinite(value) ? value : ["number", `${value}`];
  if (typeof value === "bigint") return ["bigint", `${value}`];
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return ["Array", Array.from(value, encode)];
  const kind = value.constructor?.name ?? "Object";
  if (value instanceof Map || value instanceof Set) return [kind, encode([...value])];
  if (ArrayBuffer.isView(value) && kind in TYPED_ARRAYS) {
    return [kind, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64")];
  }
  if (kind === "Object") return [kind, Object.entries(value).map(([key, entry]) => [key, encode(entry)])];
  throw new UsageError(`A saved state cannot hold ${show(value)}. Use numbers, strings, arrays and plain objects.`);
}

function decode(encoded: unknown): unknown {
  if (!Array.isArray(encoded)) return encoded;
  const [tag, content] = encoded;
  switch (tag) {
    case "undefined":
      return undefined;
    case "number":
      return Number(content);
    case "bigint":
      return BigInt(content);
    case "Array":
      return content.map(decode);
    case "Map":
      return new Map(decode(content) as [unknown, unknown][]);
    case "Set":
      return new Set(decode(content) as unknown[]);
    case "Object":
      return Object.fromEntries(content.map(([key, entry]: [string, unknown]) => [key, decode(entry)]));
    default:
      return new TYPED_ARRAYS[tag as keyof typeof TYPED_ARRAYS](new Uint8Array(Buffer.from(content, "base64")).buffer);
  }
}

const digestOf = (text: string): string => createHash("sha256").update(text).digest("hex");

/** `optimizer` names what can load it. */
export function packState(optimizer: string, content: unknown): StateDict {
  const state = JSON.stringify(encode(content));
  return { formatVersion: FORMAT_VERSION, optimizer, state, sha256: digestOf(state) };
}

export function unpackState<Content>(optimizer: string, dict: StateDict): Content {
  if (typeof dict?.formatVersion !== "number") {
    throw new UsageError(`loadStateDict needs the object that stateDict() gave, not ${show(dict)}.`);
  }
  if (dict.formatVersion !== FORMAT_VERSION) {
    throw new UsageError(
      `The state has format ${dict.formatVersion}, and this bfo-bench reads ${FORMAT_VERSION}. Upgrade bfo-bench to load it.`,
    );
  }
  if (dict.optimizer !== optimizer)
    throw new UsageError(`The state was saved by ${dict.optimizer}, not by ${optimizer}.`);
  if (typeof dict.state !== "string" || digestOf(dict.state) !== dict.sha256) {
    throw new UsageError("The state has been cut or changed since it was saved. Load another copy.");
  }
  return decode(JSON.parse(dict.state)) as Content;
}

/** A saved search must not go on outside the bounds that its new owner was given. */
export function checkSameBox(saved: Box, own: Box): void {
  const [savedDim, dim] = [saved.lower.length, own.lower.length];
  if (savedDim !== dim) throw new UsageError(`The state has ${savedDim} coordinates, and this optimizer ${dim}.`);
  const i = own.lower.findIndex((bound, i) => bound !== saved.lower[i] || own.upper[i] !== saved.upper[i]);
  if (i < 0) return;
  throw new UsageError(
    `The state bounds coordinate ${i} by [${saved.lower[i]}, ${saved.upper[i]}], and this optimizer by ` +
      `[${own.lower[i]}, ${own.upper[i]}]. Make it with the same bounds.`,
  );
}
