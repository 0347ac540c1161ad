import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { fingerprintOf, readIdxFolder } from "../../../dist/nn/suite/data.js";
import { parseIdx } from "../../../dist/nn/suite/idx.js";
import { scratchFolder } from "../../support/cli.js";
import { needs } from "../../support/needs.js";
import { idxBytes, imageFolder } from "./idx-files.js";

const FASHION = "/usr/share/datasets/fashion-mnist";
const RUNS = Number(process.env.FUZZ_RUNS ?? 1500);

const arrays = fc.array(fc.integer({ min: 0, max: 5 }), { minLength: 1, maxLength: 4 }).chain((shape) => {
  const length = shape.reduce((a, b) => a * b);
  return fc.record({ shape: fc.constant(shape), values: fc.uint8Array({ minLength: length, maxLength: length }) });
});

test("any array comes back as written, plain or gzipped", () => {
  const property = fc.property(arrays, fc.boolean(), ({ shape, values }, isPacked) => {
    const bytes = idxBytes(shape, values);
    const parsed = parseIdx(isPacked ? gzipSync(bytes) : bytes, "file");
    assert.deepEqual([parsed.shape, [...parsed.values]], [shape, [...values]]);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("damaged bytes give a consistent array or an error that names the file, within bounds of time and memory", async () => {
  const edits = fc.array(
    fc.tuple(fc.oneof(fc.nat(20), fc.nat()), fc.oneof(fc.constantFrom(0, 8, 0x7f, 0xff), fc.nat(255))),
    { maxLength: 4 },
  );
  const damage = fc.record({
    edits,
    cut: fc.option(fc.nat(40)),
    tail: fc.uint8Array({ maxLength: 3, size: "xsmall" }),
  });
  const damaged = (bytes, { edits: changes, cut, tail }) => {
    const copy = Buffer.concat([bytes, tail]);
    for (const [at, value] of changes) copy[at % copy.length] = value;
    return copy.subarray(0, cut ?? copy.length);
  };
  const before = process.memoryUsage().rss;
  const property = fc.asyncProperty(
    arrays,
    damage,
    fc.constantFrom("plain", "inside", "outside"),
    async ({ shape, values }, harm, where) => {
      // Even synchronous zlib frees its handles only between ticks.
      await setImmediate();
      const bytes = idxBytes(shape, values);
      const input = {
        plain: () => damaged(bytes, harm),
        inside: () => gzipSync(damaged(bytes, harm)),
        outside: () => damaged(gzipSync(bytes), harm),
      }[where]();
      try {
        const parsed = parseIdx(input, "the-file");
        return parsed.values.length === parsed.shape.reduce((a, b) => a * b);
      } catch (error) {
        return error.name === "UsageError" && error.message.startsWith("the-file ");
      }
    },
  );
  await fc.assert(property, { seed: 2, numRuns: RUNS });
  assert.ok(process.memoryUsage().rss - before < 200e6);
});

test("a gzip bomb is not unpacked, and a huge announced size is not allocated", () => {
  const megabyte = gzipSync(Buffer.alloc(1 << 20));
  const bomb = Buffer.concat([gzipSync(idxBytes([2], [1, 2])), ...Array(5000).fill(megabyte)]);
  assert.throws(() => parseIdx(bomb, "bomb"), /bomb is longer than its header says/);
  assert.throws(() => parseIdx(idxBytes([2 ** 32 - 1, 2 ** 32 - 1], []), "huge"), /more than the limit/);
  assert.throws(() => parseIdx(gzipSync(idxBytes([2 ** 30], [7])), "short"), /has 1 of its 1073741824 values/);
});

test("a folder is read whatever the spelling and packing of its files, and each fault names its file", () => {
  const respelled = imageFolder((name, bytes) => [`${name.replace("-idx", ".idx").toUpperCase()}.gz`, gzipSync(bytes)]);
  assert.equal(fingerprintOf(readIdxFolder(respelled)), fingerprintOf(readIdxFolder(imageFolder())));
  const replacing = (name, bytes) => {
    const folder = imageFolder();
    writeFileSync(join(folder, name), bytes);
    return folder;
  };
  const faults = [
    [scratchFolder(), /no train-images-idx3-ubyte or train-images-idx3-ubyte.gz in/],
    [join(scratchFolder(), "absent"), /Cannot read train-images-idx3-ubyte in .*absent/],
    [
      replacing("t10k-labels-idx1-ubyte", idxBytes([2], [0, 1])),
      /has 12 images, but .*t10k-labels-idx1-ubyte has 2 labels/,
    ],
    [replacing("train-images-idx3-ubyte", idxBytes([2], [0, 1])), /is shaped 2, and should be images × rows × columns/],
    [replacing("t10k-images-idx3-ubyte", idxBytes([12, 1, 1], Array(12).fill(0))), /the test images are 1 × 1/],
    [replacing("train-labels-idx1-ubyte", "<html>Not found</html>"), /train-labels-idx1-ubyte is not an IDX file/],
    [replacing("train-labels-idx1-ubyte", ""), /train-labels-idx1-ubyte is empty/],
  ];
  for (const [folder, message] of faults) assert.throws(() => readIdxFolder(folder), { name: "UsageError", message });
});

test("Debian's Fashion-MNIST is read as it is installed", needs(existsSync(FASHION), `needs ${FASHION}`), () => {
  const { shape, classes, train, test: held } = readIdxFolder(FASHION);
  assert.deepEqual([shape, classes, train.labels.length, held.labels.length], [[28, 28], 10, 60000, 10000]);
  assert.equal(train.labels.filter((label) => label === 9).length, 6000);
});
