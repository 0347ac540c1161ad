// Shares a population among processes, with the same result on any number of them:
//   bfo-bench launch --nproc-per-node 2 examples/sharded.js
import { joinGroup, minimize } from "bfo-bench";

const group = await joinGroup();
let calls = 0;

function costly(x) {
  calls++;
  return x.reduce((sum, coordinate, i) => sum + (i + 1) * (coordinate - 1) ** 2, 0);
}

const { value, evaluations } = await minimize(costly, {
  dim: 6,
  bounds: [-5, 5],
  budget: 2000,
  optimizer: "cmaes",
  group,
});

console.log(`rank ${group.rank} of ${group.worldSize} made ${calls} of ${evaluations} evaluations; best ${value}`);
await group.close();
