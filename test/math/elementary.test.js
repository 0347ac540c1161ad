import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { cos, cosPi, exp, log, pow, sin, sinPi, tanh } from "../../dist/math/elementary.js";
import { assertClose } from "../support/assertions.js";

const between = (min, max) =>
  fc.oneof(
    fc.double({ min, max, noNaN: true }),
    fc.noBias(fc.nat(1e9)).map((n) => min + (n / 1e9) * (max - min)),
  );

for (const [name, ours, plain, inputs, tolerance] of [
  ["exp", exp, Math.exp, between(-750, 715), { relative: 5e-16, absolute: 1e-323 }],
  ["log", log, Math.log, fc.oneof(between(0, 1e308), between(0, 3)), { relative: 5e-16 }],
  ["sin", sin, Math.sin, between(-1e6, 1e6), { relative: 1e-15, absolute: 1e-20 }],
  ["cos", cos, Math.cos, between(-1e6, 1e6), { relative: 1e-15, absolute: 1e-20 }],
  ["sinPi", sinPi, (x) => Math.sin(Math.PI * x), between(-3, 3), { absolute: 2e-15, relative: 0 }],
  ["cosPi", cosPi, (x) => Math.cos(Math.PI * x), between(-3, 3), { absolute: 2e-15, relative: 0 }],
  ["tanh", tanh, Math.tanh, between(-30, 30), { absolute: 1e-15, relative: 0 }],
  ["pow", (x) => pow(x, 0.2), (x) => x ** 0.2, between(0, 1e6), { relative: 1e-13 }],
]) {
  test(`${name} agrees with JavaScript's`, () => {
    const agrees = (x) => assertClose(ours(x), plain(x), { ...tolerance, label: `${name}(${x})` });
    fc.assert(fc.property(inputs, agrees), { seed: 1, numRuns: 3000 });
  });
}

test("special values follow IEEE 754", () => {
  assert.deepEqual([exp(0), exp(-Infinity), exp(Infinity), exp(NaN)], [1, 0, Infinity, NaN]);
  assert.deepEqual([log(1), log(0), log(Infinity), log(-1), log(NaN)], [0, -Infinity, Infinity, NaN, NaN]);
  assert.deepEqual([sin(NaN), cos(Infinity), pow(0, 0), pow(0, 2), pow(NaN, 2)], [NaN, NaN, 1, 0, NaN]);
  assert.ok(Math.abs(sin(1e300)) <= 1 + 1e-15);
});
