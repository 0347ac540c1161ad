/**
 * Plain data as bytes: the length of a JSON text (u32), that text, and the byte arrays that it refers to, in order.
 * Unlike V8's format, it is the same in every Node version, and decoding takes memory in proportion to its size.
 *
 * In the text every array begins with a tag, which is how it also holds what JSON cannot: NaN, the infinities, −0,
 * undefined, maps and byte arrays. Other typed arrays become arrays, and a cycle is cut.
 */

const LENGTH_BYTES = 4;

export function encode(data: unknown): Buffer {
  const attachments: Uint8Array[] = [];
  const ancestors = new Set<object>();
  const toJson = (value: unknown): unknown => {
    if (value === undefined) return ["undefined"];
    if (Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)))
      return ["number", `${value}`];
    if (typeof value !== "object" || value === null) return value;
    if (ancestors.has(value)) return "[Circular]";
    if (value instanceof Uint8Array) {
      attachments.push(value);
      return ["bytes", value.length];
    }
    ancestors.add(value);
    const json =
      Symbol.iterator in value
        ? [value instanceof Map ? "map" : "array", Array.from(value as Iterable<unknown>, toJson)]
        : mapValues(value, toJson);
    ancestors.delete(value);
    return json;
  };
  const text = Buffer.from(JSON.stringify(toJson(data)));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(text.length);
  return Buffer.concat([length, text, ...attachments]);
}

/** Throws if the bytes are not what `encode` makes. Byte arrays in the result are views of them. */
export function decode(bytes: Buffer): unknown {
  let offset = LENGTH_BYTES;
  const take = (length: number): Buffer => {
    if (!Number.isInteger(length) || length < 0 || offset + length > bytes.length) throw new Error("It is cut short.");
    offset += length;
    return bytes.subarray(offset - length, offset);
  };
  const fromJson = (json: unknown): unknown => {
    if (typeof json !== "object" || json === null) return json;
    if (!Array.isArray(json)) return mapValues(json, fromJson);
    const [tag, content] = json;
    if (tag === "undefined") return undefined;
    if (tag === "number") return Number(content);
    if (tag === "bytes") return take(content);
    if (tag === "array") return content.map(fromJson);
    if (tag === "map") return new Map(content.map(fromJson));
    throw new Error("It has an unknown tag.");
  };
  return fromJson(JSON.parse(take(bytes.readUInt32LE(0)).toString()));
}

function mapValues(object: object, change: (value: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}
