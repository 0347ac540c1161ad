// Tunes a training run, four runs at a time: node examples/hyperparameters.js
import { minimize } from "bfo-bench";

const inputs = Array.from({ length: 41 }, (_, i) => i / 20 - 1);
const trainingSet = inputs.filter((_, i) => i % 2 === 0);
const validationSet = inputs.filter((_, i) => i % 2 === 1);

/** Fits a polynomial to sin 3t by gradient descent. It is async, as a real run on another process or machine is. */
async function validationLoss({ learningRate, momentum, degree }) {
  const weights = new Float64Array(degree + 1);
  const velocity = new Float64Array(degree + 1);
  const residual = (t) => weights.reduceRight((sum, weight) => sum * t + weight, 0) - Math.sin(3 * t);
  const mean = (set, term) => set.reduce((sum, t) => sum + term(t), 0) / set.length;
  for (let epoch = 0; epoch < 50; epoch++) {
    const gradient = weights.map((_, k) => mean(trainingSet, (t) => 2 * residual(t) * t ** k));
    for (let k = 0; k <= degree; k++) {
      velocity[k] = momentum * velocity[k] - learningRate * gradient[k];
      weights[k] += velocity[k];
    }
  }
  // A run that diverges gives Infinity or NaN, and simply ranks last.
  return mean(validationSet, (t) => residual(t) ** 2);
}

// Search a rate by its logarithm, and an integer by rounding.
const decode = ([logRate, momentum, degree]) => ({ learningRate: 10 ** logRate, momentum, degree: Math.round(degree) });
const bounds = [
  [-4, 1],
  [0, 0.99],
  [1, 7],
];

const { x, value } = await minimize((x) => validationLoss(decode(x)), {
  bounds,
  budget: 200,
  concurrency: 4,
  optimizer: "cmaes",
});

console.log(decode(x));
console.log(`validation loss ${value.toExponential(1)}`);
