import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { patientNpm } from "../../scripts/patient-npm.js";
import { scratchFolder } from "../support/cli.js";
import { needsSlowProgram } from "../support/needs.js";

const VERSIONS = JSON.stringify({
  name: "thing",
  "dist-tags": { latest: "1.2.3" },
  versions: { "1.2.3": { name: "thing", version: "1.2.3" } },
});

/** The arguments that ask for a package's version from a registry on loopback, which cuts its first `cuts` answers. */
async function askFlakyRegistry(t, cuts) {
  let requests = 0;
  const registry = createServer((_, response) => {
    response.writeHead(200, { "content-type": "application/json", "content-length": VERSIONS.length });
    if (++requests > cuts) response.end(VERSIONS);
    else response.write(VERSIONS.slice(0, 20), () => setTimeout(() => response.destroy(), 100));
  }).listen(0, "127.0.0.1");
  t.after(() => registry.close());
  await once(registry, "listening");
  const where = [`--registry=http://127.0.0.1:${registry.address().port}`, "--noproxy=127.0.0.1"];
  return ["view", "thing", "version", ...where, `--cache=${scratchFolder()}`, "--no-update-notifier"];
}

test("npm is run again when the registry cuts a transfer", needsSlowProgram("npm"), async (t) => {
  const printed = await patientNpm(await askFlakyRegistry(t, 1), { pausesMs: [0], warn() {} });
  assert.match(printed, /^1\.2\.3$/m);
});

test("a failure that lasts is passed on with npm's message", needsSlowProgram("npm"), async (t) => {
  const args = [...(await askFlakyRegistry(t, Infinity)), "--fetch-retries=0"];
  await assert.rejects(patientNpm(args, { pausesMs: [0], warn() {} }), /ECONNRESET/);
});
