import assert from "node:assert/strict";

/** Numbers, or arrays entry by entry, agree within absolute + relative · |expected|. A NaN never agrees. */
export function assertClose(actual, expected, { relative = 1e-12, absolute = 0, label = "value" } = {}) {
  const [got, wanted] = [actual, expected].map((value) => (typeof value === "number" ? [value] : value));
  assert.equal(got.length, wanted.length, `${label}: length`);
  for (let i = 0; i < wanted.length; i++) {
    if (got[i] === wanted[i] || Math.abs(got[i] - wanted[i]) <= absolute + relative * Math.abs(wanted[i])) continue;
    assert.fail(`${label}[${i}]: got ${got[i]}, expected ${wanted[i]}`);
  }
}
