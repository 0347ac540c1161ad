// Importing official data, and reading what is installed.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { dataStatus, importData } from "../../dist/problems/cec/install.js";
import { resolveInstance } from "../../dist/problems/instance.js";
import { prescribedSeed } from "../../dist/problems/protocol.js";
import { loadSuite } from "../../dist/problems/suite.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { needsShared, sharedPath } from "../support/needs.js";
import { fixturePath, syntheticSuite, usageError, zipOf } from "./support.js";

const { suite, files, archive } = syntheticSuite("cec2022");
const F6 = [{ function: "f6", dim: 10 }];
const edited = (name, edit) => ({ ...files, [name]: Buffer.from(edit(files[name].toString())) });

async function importZip(bytes, dataDir = scratchFolder()) {
  const path = join(scratchFolder(), "data.zip");
  writeFileSync(path, bytes);
  await importData(path, dataDir, [suite]);
  return dataDir;
}

async function assertRefused(bytes, pattern) {
  const outer = scratchFolder();
  await assert.rejects(importZip(bytes, join(outer, "data")), usageError(pattern));
  assert.deepEqual(readdirSync(outer), []);
}

/** Overwrites the unpacked size that the archive's directory gives for a file. */
function declaringSize(zip, name, size) {
  const copy = Buffer.from(zip);
  copy.writeUInt32LE(size, copy.lastIndexOf(`kit/input_data/${name}`) - 46 + 24);
  return copy;
}

test("without official data the default is a generated instance, with a notice that has the command", () => {
  const dataDir = join(scratchFolder(), "my data");
  const { instance, notice } = resolveInstance(loadSuite("cec2022"), { dataDir }, F6);
  assert.equal(instance, 1);
  assert.match(notice, /^[^\n]*generated instance 1[^\n]*bfo-bench data fetch cec2022 --data-dir ".*my data"$/);
  assert.throws(
    () => resolveInstance(loadSuite("cec2022"), { dataDir, instance: "official" }, F6),
    usageError(/is not in .*data fetch cec2022/),
  );
});

test("with official data the default is official, and a number still generates", async () => {
  const dataDir = await importZip(archive);
  const [official, numbered] = [undefined, 1].map((instance) => resolveInstance(suite, { dataDir, instance }, F6));
  assert.deepEqual(
    [official.instance, official.notice, numbered.instance, numbered.notice],
    ["official", undefined, 1, undefined],
  );
  assert.notEqual(official.fingerprint, numbered.fingerprint);
});

test("prescribed seeds follow the competition's rule, on the official instance only", async () => {
  const spec = { suite, dim: 10, dataDir: await importZip(archive) };
  assert.equal(prescribedSeed({ ...spec, function: 1 }, 0), 5002);
  assert.equal(prescribedSeed({ ...spec, function: 12, dim: 20 }, 29), 5001 + 720);
  assert.equal(prescribedSeed({ ...spec, function: 1, dim: 2 }, 0), 5001 + 977);
  assert.equal(prescribedSeed({ ...spec, function: 1, instance: 1 }, 0), undefined);
});

test("CRLF, a byte-order mark, UTF-16, blank lines and surplus rows are fine", async () => {
  const forms = [
    (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`),
    (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
    (text) => Buffer.from(`\n${text.replaceAll(" ", " \t")}\n1 2 3\nthe end\n`),
  ];
  const resaved = Object.entries(files).map(([name, bytes], i) => [name, forms[i % 3](bytes.toString())]);
  assert.equal(dataStatus(suite, await importZip(zipOf(Object.fromEntries(resaved)))).state, "installed");
});

const DAMAGE = [
  ["cut", (text) => text.slice(0, 200), /M_6_D10\.txt is cut short: it has \d+ of 100 numbers/],
  ["empty", () => "", /M_6_D10\.txt is cut short/],
  ["altered", (text) => text.replace(/[1-8]/, "9"), /M_6_D10\.txt has been altered/],
  ["garbled", (text) => text.replace("\n", "\n0x1 "), /M_6_D10\.txt:2: "0x1" is not a number/],
];

for (const [kind, edit, pattern] of DAMAGE) {
  test(`a file that is ${kind} is named, at import and once installed`, async () => {
    const damaged = edited("M_6_D10.txt", edit);
    await assertRefused(zipOf(damaged), pattern);
    const dataDir = await importZip(archive);
    writeFileSync(join(dataDir, "synthetic/M_6_D10.txt"), damaged["M_6_D10.txt"]);
    assert.throws(() => resolveInstance(suite, { dataDir }, F6), usageError(pattern));
    assert.match(dataStatus(suite, dataDir).fault, pattern);
  });
}

test("a missing file is named, and importing again mends the install and deletes nothing", async () => {
  const { "shift_data_6.txt": _, ...others } = files;
  await assertRefused(zipOf(others), /shift_data_6\.txt is missing/);
  const dataDir = await importZip(archive);
  rmSync(join(dataDir, "synthetic/shift_data_6.txt"));
  writeFileSync(join(dataDir, "synthetic/notes.txt"), "mine");
  assert.throws(
    () => resolveInstance(suite, { dataDir }, F6),
    usageError(/shift_data_6\.txt: there is no such file.*data fetch/),
  );
  await importZip(archive, dataDir);
  assert.equal(dataStatus(suite, dataDir).state, "installed");
  assert.equal(readFileSync(join(dataDir, "synthetic/notes.txt"), "utf8"), "mine");
  assert.deepEqual(readdirSync(dataDir), ["synthetic"]);
});

test("a short line of shifts is not filled from the next line", async () => {
  await assertRefused(
    zipOf(edited("shift_data_9.txt", (text) => `1 2 3\n${text}`)),
    /shift_data_9\.txt:1: the line is cut short/,
  );
});

test("an archive cannot write outside its folder", async () => {
  for (const name of ["../escaped.txt", "/escaped.txt", "kit\\..\\..\\escaped.txt"]) {
    await assertRefused(zipOf(files, { [name]: Buffer.from("x") }), /Cannot unpack .*escaped\.txt/);
  }
});

test("an archive cannot unpack past the limits, or past what it declares", async () => {
  await assertRefused(declaringSize(archive, "M_6_D10.txt", 3e8), /would unpack to over 200 MB/);
  await assertRefused(declaringSize(archive, "M_6_D10.txt", 2e7), /M_6_D10\.txt: it is over 16 MB/);
  const padded = zipOf(edited("M_6_D10.txt", (text) => text + " ".repeat(1e6)));
  await assertRefused(declaringSize(padded, "M_6_D10.txt", 5000), /M_6_D10\.txt: too many bytes/);
});

test("what is not a whole archive of the data is refused", async () => {
  await assertRefused(archive.subarray(0, 5000), /not a zip file, or it is cut short/);
  await assertRefused(zipOf({ "readme.txt": Buffer.from("x") }), /has no folder with shift_data_1\.txt/);
  await assert.rejects(importData(fixturePath("cec2017"), scratchFolder()), usageError(/are not the organisers'/));
});

test("a folder is searched for the data files, and for archives", async () => {
  const [unpacked, packed] = [scratchFolder(), scratchFolder()];
  mkdirSync(join(unpacked, "a/b"), { recursive: true });
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(unpacked, "a/b", name), bytes);
  writeFileSync(join(packed, "CEC2022.zip"), archive);
  for (const folder of [unpacked, packed]) {
    const dataDir = scratchFolder();
    await importData(folder, dataDir, [suite]);
    assert.equal(dataStatus(suite, dataDir).state, "installed");
  }
});

test("data import and data list use the user's cache", needsShared("cec/official"), async () => {
  const env = { XDG_CACHE_HOME: scratchFolder(), BFO_BENCH_DATA_DIR: "" };
  const imported = await runCli(["data", "import", sharedPath("cec/official/cec2022.zip")], { env });
  assert.equal(imported.code, 0, imported.stderr);
  const listed = await runCli(["data", "list"], { env });
  assert.match(listed.stdout, /cec2017 +not installed +run: bfo-bench data fetch cec2017\n/);
  assert.ok(listed.stdout.includes(`cec2022  installed      ${join(env.XDG_CACHE_HOME, "bfo-bench/cec2022")}`));
});
