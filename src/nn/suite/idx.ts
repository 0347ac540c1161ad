// The IDX format of MNIST and Fashion-MNIST: two zero bytes, a type code, the number of axes, each axis's length as a
// big-endian 32-bit integer, and the values, row-major.
import { constants, gunzipSync } from "node:zlib";
import { messageOf, UsageError } from "../../support/errors.js";

export interface IdxArray {
  readonly shape: number[];
  readonly values: Uint8Array;
}

const UNSIGNED_BYTE = 0x08;
const OTHER_TYPES = [0x09, 0x0b, 0x0c, 0x0d, 0x0e];
export const LARGEST_IDX_BYTES: number = 1 << 30;
/** Enough of a gzip stream to hold the header. It inflates to 4 MB at most. */
const GZIP_PREFIX_BYTES = 4096;

/** Reads plain or gzipped bytes. It never unpacks more than the header announces. `label` names the file in errors. */
export function parseIdx(bytes: Uint8Array, label: string): IdxArray {
  const refuse = (cause: string): never => {
    throw new UsageError(`${label} ${cause}. Install or download it again.`);
  };
  const unpack = (packed: Uint8Array, options: Parameters<typeof gunzipSync>[1]): Uint8Array => {
    try {
      return gunzipSync(packed, options);
    } catch (error) {
      const isTooLong = (error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE";
      return refuse(isTooLong ? "is longer than its header says" : `cannot be unpacked: ${messageOf(error)}`);
    }
  };
  const isGzipped = bytes[0] === 0x1f && bytes[1] === 0x8b;
  const head = isGzipped
    ? unpack(bytes.subarray(0, GZIP_PREFIX_BYTES), { finishFlush: constants.Z_SYNC_FLUSH })
    : bytes;

  const [first, second, type, axes] = head;
  if (head.length < 4) refuse(bytes.length === 0 ? "is empty" : "is cut short in its header");
  if (first !== 0 || second !== 0 || axes === 0 || ![UNSIGNED_BYTE, ...OTHER_TYPES].includes(type))
    refuse("is not an IDX file");
  if (type !== UNSIGNED_BYTE) {
    throw new UsageError(
      `${label} holds values of IDX type ${type}. Only unsigned bytes (type 8), as in MNIST, are read.`,
    );
  }
  const start = 4 + 4 * axes;
  if (head.length < start) refuse("is cut short in its header");
  const view = new DataView(head.buffer, head.byteOffset, start);
  const shape = Array.from({ length: axes }, (_, axis) => view.getUint32(4 + 4 * axis));
  const count = shape.includes(0) ? 0 : shape.reduce((product, length) => product * length, 1);
  if (count > LARGEST_IDX_BYTES) refuse(`announces ${shape.join(" × ")} values, more than the limit of 2^30`);

  const whole = isGzipped ? unpack(bytes, { maxOutputLength: start + count }) : bytes;
  if (whole.length > start + count) refuse("is longer than its header says");
  if (whole.length < start + count) refuse(`is cut short: it has ${whole.length - start} of its ${count} values`);
  return { shape, values: whole.subarray(start) };
}
