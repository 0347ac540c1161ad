import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Arena } from "../../dist/math/arena.js";
import { rowRange } from "../../dist/math/matrix.js";
import { Random } from "../../dist/math/random.js";
import { assertClose } from "../support/assertions.js";

const arena = new Arena();

function plainThreefry(key, counter) {
  const rotations = [10, 26, 11, 21, 13, 27, 23, 5, 6, 20, 17, 11, 25, 10, 18, 20];
  const schedule = [...key, key.reduce((a, b) => a ^ b, 0x1bd11bda)];
  const x = Uint32Array.from(counter, (word, i) => word + key[i]);
  for (let round = 0; round < 13; round++) {
    for (const pair of [0, 1]) {
      const [a, b, bits] = [2 * pair, (round + pair) % 2 ? 3 : 1, rotations[(2 * round + pair) % 16]];
      x[a] += x[b];
      x[b] = ((x[b] << bits) | (x[b] >>> (32 - bits))) ^ x[a];
    }
    const injection = (round + 1) / 4;
    if (!Number.isInteger(injection)) continue;
    for (let i = 0; i < 4; i++) x[i] += schedule[(injection + i) % 5] + (i === 3 ? injection : 0);
  }
  return [...x];
}

function draw(random, kind, rows, cols, generation = 0, firstRow = 0) {
  const out = arena.matrix(rows, cols);
  random[kind](out, generation, firstRow);
  return out;
}

test("the generator gives Random123's known answer for Threefry-4x32-13", () => {
  const { data } = draw(new Random([0, 0, 0, 0]), "uniform", 1, 16);
  const words = [0, 4, 8, 12].map((i) => Math.floor(data[i] * 2 ** 32));
  assert.deepEqual(words, [0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a]);
});

test("uniform and normal numbers equal a plain implementation", () => {
  const key = fc.array(fc.integer(), { minLength: 4, maxLength: 4 });
  const matches = (words, generation, row, cols) => {
    const plain = (j) => {
      const counter = [4 * (j >> 4) + (j & 3), row, generation % 2 ** 32, Math.floor(generation / 2 ** 32)];
      return (plainThreefry(words, counter)[(j >> 2) & 3] + 0.5) / 2 ** 32;
    };
    const plainNormal = (j) =>
      Math.sqrt(-2 * Math.log(plain(j & ~2))) * (j & 2 ? Math.sin : Math.cos)(2 * Math.PI * (plain(j | 2) - 0.5));
    const columns = Array.from({ length: cols }, (_, j) => j);
    const random = new Random(words);
    assert.deepEqual([...draw(random, "uniform", 1, cols, generation, row).data], columns.map(plain));
    assertClose(draw(random, "normal", 1, cols, generation, row).data, columns.map(plainNormal), { absolute: 1e-10 });
  };
  fc.assert(fc.property(key, fc.maxSafeNat(), fc.nat(), fc.integer({ min: 1, max: 140 }), matches), { seed: 2 });
});

test("a shard draws the same rows as the whole population", () => {
  const random = Random.keyed(0, "shards");
  for (const kind of ["uniform", "normal"]) {
    assert.deepEqual(draw(random, kind, 3, 7, 5, 4).data, rowRange(draw(random, kind, 9, 7, 5), 4, 7).data);
  }
});

test("seeds, forks and generations give different numbers", () => {
  const streams = [Random.keyed(0), Random.keyed(1), Random.keyed("0"), Random.keyed(0).fork("a")];
  const firsts = streams.flatMap((stream) => [0, 1].map((generation) => stream.sequence(generation).uniform()));
  assert.equal(new Set(firsts).size, 8);
});

test("sequences have the quartiles of their distributions", () => {
  const sequence = Random.keyed("quartiles").sequence(0);
  const expected = { uniform: [0.25, 0.5, 0.75], normal: [-0.6745, 0, 0.6745], cauchy: [-1, 0, 1] };
  for (const [kind, quartiles] of Object.entries(expected)) {
    const sample = Float64Array.from({ length: 100_000 }, () => sequence[kind]()).sort();
    assertClose([sample[25_000], sample[50_000], sample[75_000]], quartiles, { absolute: 0.025, label: kind });
  }
  assert.deepEqual(sequence.permutation(6).sort(), [0, 1, 2, 3, 4, 5]);
});
