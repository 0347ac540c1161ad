// Results files outgrow the forgiving parser of support/document.ts, and even the longest string that Node can hold.
import { readFileSync } from "node:fs";
import { type Document, decodeText, describeReadFailure, parseDocument } from "../support/document.js";
import { messageOf, UsageError } from "../support/errors.js";

/** The forgiving parser needs some fifty times a file's size in memory. */
const FORGIVING_LIMIT_BYTES = 16e6;

const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}');

class CutShort extends Error {}

/** As `readDocument`, but quick and in proportionate memory for plain JSON of any size. */
export function readLargeDocument(path: string, kind: string): Document {
  const bytes = readAsUtf8(path, kind);
  const isSmall = bytes.length <= FORGIVING_LIMIT_BYTES;
  try {
    const value = parseInPieces(bytes);
    return { name: path, value, placeOf: (at) => (isSmall ? parseDocument(bytes, path).placeOf(at) : path) };
  } catch (strictFault) {
    try {
      if (isSmall) return parseDocument(bytes, path);
    } catch (fault) {
      if (!(strictFault instanceof CutShort)) throw fault;
    }
    if (!(strictFault instanceof CutShort)) throw new UsageError(`${path} is not JSON: ${messageOf(strictFault)}.`);
    throw new UsageError(
      `${path} is cut short: it ends after ${bytes.length} bytes with a bracket still open. Copy or write it again.`,
    );
  }
}

function readAsUtf8(path: string, kind: string): Buffer {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read the ${kind} ${path}: ${describeReadFailure(error)}.`);
  }
  return bytes[0] === OPEN_OBJECT && bytes[1] !== 0 ? bytes : Buffer.from(decodeText(bytes, path));
}

/** Parses each object two levels down, such as a trial, on its own, and then the outline that is left. */
function parseInPieces(bytes: Buffer): unknown {
  const pieces: unknown[] = [];
  const outline: string[] = [];
  let [depth, start] = [0, 0];
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i];
    if (byte === QUOTE) {
      for (i++; i < bytes.length && bytes[i] !== QUOTE; i++) if (bytes[i] === BACKSLASH) i++;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (++depth !== 3 || byte !== OPEN_OBJECT) continue;
      outline.push(bytes.toString("utf8", start, i), `{"\\u0000":${pieces.length}}`);
      start = i;
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (depth-- !== 3 || byte !== CLOSE_OBJECT) continue;
      pieces.push(JSON.parse(bytes.toString("utf8", start, i + 1)));
      start = i + 1;
    }
  }
  if (depth > 0) throw new CutShort();
  const text = outline.join("") + bytes.toString("utf8", start);
  return JSON.parse(text, (_, value) => pieces[value?.["\0"]] ?? value);
}
