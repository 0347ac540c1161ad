// Run under the launcher with two workers. Rank 0 prints the weights that they reach, and those that it reaches alone.
import { joinGroup } from "../../../dist/launch/join.js";
import { KFAC } from "../../../dist/nn/index.js";
import { mlp, randomData, tf, weightsOf } from "../support.js";

const { noise, oneHot } = randomData();
async function train(batch, group) {
  const model = mlp();
  const optimizer = new KFAC(model, {
    loss: "softmaxCrossEntropy",
    curvature: "monte-carlo",
    learningRate: 0.05,
    damping: 0.05,
    group,
  });
  for (let step = 0; step < 3; step++) await optimizer.step(...batch);
  return [...weightsOf(model)];
}

const group = await joinGroup();
const whole = [noise([7, 3]), oneHot(7, 3)];
const sharded = await train(
  whole.map((all) => tf.split(all, [2, 5])[group.rank]),
  group,
);
if (group.rank === 0) console.log(JSON.stringify({ sharded, alone: await train(whole) }));
await group.close();
