// Checks that hold for a group of collectives over any transport.
import assert from "node:assert/strict";

/** Whole numbers, so that a sum is the same in any order. They differ by rank and by place. */
const valueAt = (rank, i) => ((rank + 1) * 7919 + i * (rank + 3)) % 10_007;
const valuesOf = (rank, length) => new Float64Array(length).map((_, i) => valueAt(rank, i));

export const onAll = (group, act) => Promise.all(group.map(act));

export async function checkAllReduce(group, length) {
  const expected = new Float64Array(length);
  const buffers = group.map(({ rank }) => valuesOf(rank, length));
  for (const values of buffers) for (let i = 0; i < length; i++) expected[i] += values[i];
  await onAll(group, (member) => member.allReduce(buffers[member.rank]));
  for (const values of buffers) assert.deepEqual(values, expected);
}

export async function checkAllGather(group, counts) {
  const parts = counts.map((count, rank) => valuesOf(rank, count));
  const startOf = (rank) => counts.slice(0, rank).reduce((sum, count) => sum + count, 0);
  const expected = new Float64Array(startOf(counts.length));
  for (const [rank, part] of parts.entries()) expected.set(part, startOf(rank));
  await onAll(group, async (member) => {
    const values = new Float64Array(expected.length).fill(Number.NaN);
    values.set(parts[member.rank], startOf(member.rank));
    await member.allGather(values, counts);
    assert.deepEqual(values, expected);
  });
}

export async function checkGatherParts(group, counts) {
  const parts = counts.map((count, rank) => valuesOf(rank, count));
  await onAll(group, async (member) => assert.deepEqual(await member.gatherParts(parts[member.rank]), parts));
}

export async function checkBroadcast(group, length, root) {
  const expected = valuesOf(root, length);
  await onAll(group, async (member) => {
    const values = member.rank === root ? expected.slice() : new Float64Array(length).fill(Number.NaN);
    await member.broadcast(values, root);
    assert.deepEqual(values, expected);
  });
}
