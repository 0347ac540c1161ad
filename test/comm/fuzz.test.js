import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { MessageReader, toFrames } from "../../dist/comm/messages.js";
import { ROOT, startProgram } from "../support/cli.js";

test("damaged frames are used or refused, within a cap on time and memory", async () => {
  const args = ["--max-old-space-size=64", join(ROOT, "test/comm/fuzz-frames.js"), "1", "1000"];
  const { code, stdout, stderr } = await startProgram(process.execPath, args, { timeout: 60_000 }).finished;
  assert.equal(code, 0, stderr);
  const { peakMegabytes, ...outcomes } = JSON.parse(stdout);
  assert.ok(peakMegabytes < 200, `${peakMegabytes} MB`);
  for (const [outcome, count] of Object.entries(outcomes)) assert.ok(count > 50, `${outcome} came ${count} times`);
});

test("a message past the limit is refused before it ends", () => {
  const [first, second] = toFrames({ bytes: new Uint8Array(3_000_000) });
  const reader = new MessageReader(1_500_000);
  assert.equal(reader.read(first), undefined);
  assert.throws(() => reader.read(second), /longer than 1500000 bytes/);
});
