// Feeds damaged frames to both of our decoders, and prints how often each outcome came. Arguments: a seed and the runs.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Exchange } from "../../dist/comm/exchange.js";
import { HEADER_BYTES, writeHeader } from "../../dist/comm/frames.js";
import { MessageReader, toFrames } from "../../dist/comm/messages.js";
import { RingCollectives } from "../../dist/comm/ring-collectives.js";

const [seed, numRuns] = process.argv.slice(2).map(Number);
const outcomes = { callsAccepted: 0, callsRefused: 0, messagesAccepted: 0, messagesRefused: 0 };

/** `bytes` with some overwritten, some put in and perhaps the end cut off; or noise. */
function damaged(bytes) {
  const edit = fc.tuple(fc.nat(bytes.length - 1), fc.nat(1), fc.uint8Array({ minLength: 1, maxLength: 5 }));
  const edited = fc.tuple(fc.array(edit, { maxLength: 3 }), fc.option(fc.nat(bytes.length), { freq: 2 }));
  const apply = ([edits, length]) => {
    const result = [...bytes];
    for (const [at, overwrites, fresh] of edits) result.splice(at, overwrites * fresh.length, ...fresh);
    return result.slice(0, length ?? undefined);
  };
  return fc
    .oneof({ arbitrary: edited.map(apply), weight: 9 }, { arbitrary: fc.uint8Array(), weight: 1 })
    .map(Buffer.from);
}

function dataFrame(operation, length) {
  const frame = Buffer.concat([Buffer.alloc(HEADER_BYTES), Buffer.from(Float64Array.of(3, 1, 2, 3).buffer)]);
  writeHeader(frame, "data", 1, { operation, sequence: 1, length, argument: 0 }, 4);
  return frame;
}

async function callWith(operation, frames) {
  const receive = async () => frames.shift() ?? Promise.reject(new Error("Ran out of frames."));
  const transport = { send() {}, receive, isConnected: () => true };
  const memory = new Float64Array(6).fill(7);
  try {
    await new RingCollectives(new Exchange(0, 2, transport))[operation](memory.subarray(1, 5));
    outcomes.callsAccepted++;
  } catch (error) {
    assert.equal(error.constructor, Error, "a refusal, not a RangeError or a TypeError");
    outcomes.callsRefused++;
  }
  assert.deepEqual([memory[0], memory[5]], [7, 7]);
}

const message = { type: "worker", rank: 3, x: Buffer.of(1, 2), list: [1, "é", [null]], map: new Map([[1, {}]]) };
const [messageFrame] = toFrames(message);

function readWith(frames) {
  const reader = new MessageReader(200);
  for (const frame of frames) {
    try {
      if (reader.read(frame)) outcomes.messagesAccepted++;
    } catch (error) {
      assert.match(error.message, /^A message is/);
      outcomes.messagesRefused++;
    }
  }
}

const several = (frame) => fc.array(damaged(frame), { minLength: 1, maxLength: 3 });
for (const [operation, length] of Object.entries({ allReduce: 4, gatherParts: 0 })) {
  const property = fc.asyncProperty(several(dataFrame(operation, length)), (frames) => callWith(operation, frames));
  await fc.assert(property, { seed, numRuns });
}
fc.assert(fc.property(several(messageFrame), readWith), { seed, numRuns });
console.log(JSON.stringify({ ...outcomes, peakMegabytes: process.resourceUsage().maxRSS / 1024 }));
