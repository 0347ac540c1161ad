// Minimises a function of your own: node examples/function.js
import { minimize } from "bfo-bench";

function rosenbrock(x) {
  let sum = 0;
  for (let i = 0; i + 1 < x.length; i++) sum += 100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2;
  return sum;
}

const { x, value, evaluations } = await minimize(rosenbrock, {
  dim: 5,
  bounds: [-5, 10],
  budget: 50_000,
  target: 1e-12,
});

console.log(`value ${value.toExponential(1)} after ${evaluations} evaluations`);
console.log(`at ${Array.from(x, (coordinate) => coordinate.toFixed(3)).join(", ")}`);
