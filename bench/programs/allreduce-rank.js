// One of two ranks. It times our all-reduce and a bare zeromq.js round trip in alternating blocks, so that both meet
// the same load, and rank 0 prints the medians as JSON. Argument: { sizes, folder, keys, transport }.
import { Pair } from "zeromq";
import { joinGroup } from "../../dist/launch/join.js";
import { median } from "../support/measure.js";

const BLOCKS = 20;
const { sizes, folder, keys, transport } = JSON.parse(process.argv[2]);
const CURVE_BY_RANK = [
  { curveServer: true, curveSecretKey: keys.secretKey },
  { curveServerKey: keys.publicKey, curvePublicKey: keys.publicKey, curveSecretKey: keys.secretKey },
];
const group = await joinGroup();

async function barePair(transport) {
  const socket = new Pair({ linger: 1000, ...(transport === "encrypted TCP" && CURVE_BY_RANK[group.rank]) });
  const port = new Float64Array(1);
  const endpointAt = (number) => (transport === "socket file" ? `ipc://${folder}/bare` : `tcp://127.0.0.1:${number}`);
  if (group.rank === 0) {
    await socket.bind(endpointAt("*"));
    port[0] = Number(socket.lastEndpoint.split(":").at(-1));
  }
  await group.broadcast(port, 0);
  if (group.rank === 1) socket.connect(endpointAt(port[0]));
  return socket;
}

async function roundTrip(socket, buffer) {
  if (group.rank === 0) await socket.send(buffer);
  await socket.receive();
  if (group.rank === 1) await socket.send(buffer);
}

const [tcp, alike] = [await barePair("TCP"), await barePair(transport)];
const results = [];
for (const { length, calls } of sizes) {
  const values = new Float64Array(length);
  const buffer = Buffer.alloc(values.byteLength);
  const subjects = {
    allReduce: () => group.allReduce(values),
    tcp: () => roundTrip(tcp, buffer),
    alike: () => roundTrip(alike, buffer),
  };
  const microseconds = { allReduce: [], tcp: [], alike: [] };
  for (let block = 0; block < BLOCKS; block++) {
    for (const [name, call] of Object.entries(subjects)) {
      await group.barrier();
      const start = performance.now();
      for (let i = 0; i < calls / BLOCKS; i++) await call();
      microseconds[name].push(((performance.now() - start) * 1000 * BLOCKS) / calls);
    }
  }
  results.push(Object.fromEntries(Object.entries(microseconds).map(([name, times]) => [name, median(times)])));
}
await group.barrier();
if (group.rank === 0) console.log(JSON.stringify(results));
