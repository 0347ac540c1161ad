import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { decode, encode } from "../../dist/comm/encoding.js";

test("plain data comes back as it was, NaN, −0, undefined, maps and bytes included", () => {
  const values = [fc.double(), fc.string({ unit: "binary" }), fc.uint8Array().map(Buffer.from), fc.constant(undefined)];
  const data = fc.anything({ values: [...values, fc.constantFrom(null, true, -0, "array", "bytes")], withMap: true });
  fc.assert(
    fc.property(data, (value) => assert.deepEqual(decode(encode(value)), value)),
    { seed: 1, numRuns: 200 },
  );
});

test("what a user's optimizer may log is kept as far as it can be", () => {
  const details = { step: Float64Array.of(0.5, Number.NaN), count: 3n };
  details.self = details;
  assert.deepEqual(decode(encode(details)), { step: [0.5, Number.NaN], count: 3, self: "[Circular]" });
});

test("a claimed length is checked against the bytes that are there", () => {
  const bytes = encode({ state: new Uint8Array(10) });
  for (let length = 0; length < bytes.length; length++) assert.throws(() => decode(bytes.subarray(0, length)));
});
