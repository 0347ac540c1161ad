import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import fc from "fast-check";
import { Arena } from "../../dist/math/arena.js";
import { dot } from "../../dist/math/matrix.js";

test("arrays stay valid when the memory grows", () => {
  const arena = new Arena();
  const early = arena.copyOf([3, 4]);
  arena.floats(3e6);
  early[0] = 0;
  assert.equal(dot(early, early), 16);
  arena.dispose();
});

test("live arrays never overlap, new ones are zero, and freed memory is used again", () => {
  const arenas = [new Arena(), new Arena(), new Arena()];
  const firstAddress = () => {
    const { byteOffset } = arenas[0].floats(100_000);
    arenas[0].dispose();
    return byteOffset;
  };
  const before = firstAddress();
  const holds = (steps) => {
    const live = [[], [], []];
    for (const [owner, length] of steps) {
      if (length % 4 === 0) {
        arenas[owner].dispose();
        live[owner] = [];
        continue;
      }
      const array = arenas[owner].floats(length);
      assert.ok(array.every((x) => x === 0));
      live[owner].push(array.fill(length));
    }
    assert.ok(live.flat().every((array) => array.every((x) => x === array.length)));
    for (const arena of arenas) arena.dispose();
    assert.equal(firstAddress(), before);
  };
  fc.assert(fc.property(fc.array(fc.tuple(fc.nat(2), fc.nat(300)), { size: "medium" }), holds), { seed: 5 });
});

test("a request beyond the limit names the cure", () => {
  assert.throws(() => new Arena().floats(6e8), /Lower the dimension or the population/);
});

test("no kernel module writes to the shared memory when it is loaded", () => {
  const folder = new URL("../../dist/kernels/", import.meta.url);
  const files = readdirSync(folder).filter((name) => name.endsWith(".wasm"));
  assert.ok(files.length > 0);
  for (const file of files) {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: 65_536, shared: true });
    const bytes = new Uint8Array(memory.buffer).fill(0xa5);
    new WebAssembly.Instance(new WebAssembly.Module(readFileSync(new URL(file, folder))), { env: { memory } });
    assert.equal(
      bytes.findIndex((byte) => byte !== 0xa5),
      -1,
      file,
    );
  }
});
