// Functions without the structure of the CEC suites: every variable interacts with every other through a dense
// rotation, and none is a sum of terms along hidden axes unless it says so. Several follow BBOB (Hansen, Finck, Ros and
// Auger, 2009) in spirit. Each has the minimum 0 at a random place in [−4, 4]^D, in the box [−5, 5]^D.
import { Arena } from "../../dist/math/arena.js";
import { decomposeSymmetric } from "../../dist/math/linalg.js";
import { asMatrix, multiply } from "../../dist/math/matrix.js";
import { Random } from "../../dist/math/random.js";

function sum(z, term) {
  let total = 0;
  for (let i = 0; i < z.length; i++) total += term(z[i], i);
  return total;
}

const squares = (z) => sum(z, (x) => x * x);
const rastrigin = (z) => sum(z, (x) => x * x + 10 - 10 * Math.cos(2 * Math.PI * x));
const ramp = (n, last) => Float64Array.from({ length: n }, (_, i) => last ** (i / (n - 1)));
const valley = (a, b) => 100 * ((a + 1) ** 2 - b - 1) ** 2 + a * a;

/** Each makes a function of the shifted and rotated point, given the dimension and a source of uniform numbers. */
export const UNSTRUCTURED = {
  "sharp-ridge": () => (z) => z[0] ** 2 + 100 * Math.sqrt(squares(z.subarray(1))),
  "weighted-absolute": (n) => {
    const weights = ramp(n, 1e3);
    return (z) => sum(z, (x, i) => weights[i] * Math.abs(x));
  },
  "largest-coordinate": () => (z) => z.reduce((largest, x) => Math.max(largest, Math.abs(x)), 0),
  "attractive-sector": () => (z) => sum(z, (x) => (x > 0 ? 1e4 : 1) * x * x),
  "step-ellipsoid": (n) => {
    const weights = ramp(n, 100);
    return (z) => sum(z, (x, i) => weights[i] * (Math.round(4 * x) / 4) ** 2);
  },
  "warped-ellipsoid": (n) => {
    const weights = ramp(n, 1e6);
    return (z) => sum(z, (x, i) => weights[i] * x * x * (1 + 0.2 * Math.sin(10 * Math.log(Math.abs(x) + 1e-300))));
  },
  "rough-sphere": () => (z) => {
    const value = squares(z);
    return value * (1 + 0.5 * Math.abs(Math.sin(1e6 * Math.log(value + 1e-300))));
  },
  "bent-rastrigin": (n) => {
    const bent = new Float64Array(n);
    return (z) => {
      for (let i = 0; i < n; i++) bent[i] = z[i] + 0.3 * Math.sin(z[(i + 1) % n] - z[(i + 3) % n]);
      return rastrigin(bent);
    };
  },
  "conditioned-schaffer": (n) => {
    const weights = ramp(n, 10);
    return (z) =>
      (sum(z.subarray(1), (x, i) => {
        const radius = Math.sqrt((weights[i] * z[i]) ** 2 + (weights[i + 1] * x) ** 2);
        return Math.sqrt(radius) * (1 + Math.sin(50 * radius ** 0.2) ** 2);
      }) /
        n) **
      2;
  },
  "griewank-rosenbrock": () => (z) =>
    sum(z.subarray(1), (x, i) => valley(z[i], x) / 4000 - Math.cos(valley(z[i], x)) + 1),
  salomon: () => (z) => 1 - Math.cos(2 * Math.PI * Math.sqrt(squares(z))) + 0.1 * Math.sqrt(squares(z)),
  "twenty-one-pits": (n, uniform) => {
    const pits = Array.from({ length: 21 }, (_, k) => ({
      depth: k === 0 ? 10 : 1 + 0.4 * k,
      centre: Float64Array.from({ length: n }, () => (k === 0 ? 0 : 8 * uniform() - 4)),
      widths: Float64Array.from({ length: n }, () => 30 ** (uniform() - 0.5) / (2 * n)),
    }));
    return (z) => {
      let deepest = 0;
      for (const { depth, centre, widths } of pits) {
        let distance = 0;
        for (let i = 0; i < n; i++) distance += widths[i] * (z[i] - centre[i]) ** 2;
        deepest = Math.max(deepest, depth * Math.exp(-distance));
      }
      return (10 - deepest) ** 2;
    };
  },
};

export function unstructuredProblem(name, dim, instance) {
  const arena = new Arena();
  const random = Random.keyed("unstructured", name, dim, instance);
  const [normal, symmetric, rotation] = [0, 1, 2].map(() => arena.matrix(dim, dim));
  random.normal(normal, 0);
  multiply(normal, normal, symmetric, "a");
  decomposeSymmetric(symmetric, { values: arena.floats(dim), vectors: rotation });
  const draws = random.sequence(1);
  const shift = Float64Array.from({ length: dim }, () => 8 * draws.uniform() - 4);
  const objective = UNSTRUCTURED[name](dim, () => draws.uniform());
  const chunk = 64 * dim;
  const [shifted, rotated] = [arena.floats(chunk), arena.floats(chunk)];
  return {
    suite: "unstructured",
    function: name,
    dim,
    lower: new Float64Array(dim).fill(-5),
    upper: new Float64Array(dim).fill(5),
    optimum: 0,
    evaluate(points, values) {
      for (let start = 0; start < points.length; start += chunk) {
        const length = Math.min(chunk, points.length - start);
        for (let i = 0; i < length; i++) shifted[i] = points[start + i] - shift[i % dim];
        multiply(asMatrix(shifted.subarray(0, length), dim), rotation, asMatrix(rotated.subarray(0, length), dim), "b");
        for (let i = 0; i < length; i += dim) values[(start + i) / dim] = objective(rotated.subarray(i, i + dim));
      }
    },
    close: () => arena.dispose(),
  };
}
