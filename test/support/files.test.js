import assert from "node:assert/strict";
import { existsSync, lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { checkWritable, writeFileAtomic } from "../../dist/support/files.js";
import { scratchFolder } from "./cli.js";

const onLinux = { skip: process.platform !== "linux" && "needs Linux's /dev/full and /proc" };

test("a file is written in pieces, into a folder that is made for it", () => {
  const path = join(scratchFolder(), "a b/c/out.txt");
  writeFileAtomic(path, ["one ", Buffer.from("two")]);
  assert.equal(readFileSync(path, "utf8"), "one two");
});

test("a write that fails half way leaves the old file and nothing else", () => {
  const folder = scratchFolder();
  const path = join(folder, "out.txt");
  writeFileSync(path, "old");
  function* pieces() {
    yield "new";
    assert.equal(readFileSync(path, "utf8"), "old");
    throw Object.assign(new Error("no space"), { code: "ENOSPC" });
  }
  assert.throws(() => writeFileAtomic(path, pieces()), /Cannot write .*out\.txt: the disk is full/);
  assert.equal(readFileSync(path, "utf8"), "old");
  assert.deepEqual(readdirSync(folder), ["out.txt"]);
});

test("a link is written through, not replaced", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "real"), "old");
  symlinkSync("real", join(folder, "link"));
  writeFileAtomic(join(folder, "link"), "new");
  assert.ok(lstatSync(join(folder, "link")).isSymbolicLink());
  assert.equal(readFileSync(join(folder, "real"), "utf8"), "new");
});

test("a device is written directly, and a full one says so", onLinux, () => {
  assert.throws(() => writeFileAtomic("/dev/full", "x"), /Cannot write \/dev\/full: the disk is full/);
  assert.ok(lstatSync("/dev/full").isCharacterDevice());
});

test("checking a path names what is wrong with it, and leaves no file", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "file"), "");
  checkWritable(join(folder, "new.json"));
  assert.ok(!existsSync(join(folder, "new.json")));
  assert.throws(() => checkWritable(folder), { name: "UsageError", message: /it is a folder/ });
  assert.throws(() => checkWritable(join(folder, "file/x")), {
    name: "UsageError",
    message: /is a file, not a folder/,
  });
  assert.throws(() => checkWritable(""), { name: "UsageError", message: /empty name/ });
});

test("a folder that cannot be made is refused", onLinux, () => {
  assert.throws(() => checkWritable("/proc/none/x.json"), { name: "UsageError", message: /cannot be made/ });
});
