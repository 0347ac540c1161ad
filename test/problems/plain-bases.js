// The base functions as their definitions read, one number at a time: the independent truth for the kernels.
const { PI, abs, cos, exp, floor, sin, sqrt } = Math;

const sum = (values, term) => values.reduce((total, value, i) => total + term(value, i + 1), 0);
const product = (values, term) => values.reduce((total, value, i) => total * term(value, i + 1), 1);
const upTo = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
const cyclicPairs = (v) => v.map((a, i) => [a, v[(i + 1) % v.length]]);
const pairs = (v) => cyclicPairs(v).slice(0, -1);
const squares = (v) => sum(v, (x) => x * x);
const valley = ([a, b]) => 100 * ((a + 1) ** 2 - (b + 1)) ** 2 + a ** 2;
const wave = (t) => sum(upTo(0, 20), (k) => 0.5 ** k * cos(2 * PI * 3 ** k * t));

function levy(w) {
  const middle = sum(w.slice(0, -1), (x) => (x - 1) ** 2 * (1 + 10 * sin(PI * x + 1) ** 2));
  return sin(PI * w[0]) ** 2 + middle + (w.at(-1) - 1) ** 2 * (1 + sin(2 * PI * w.at(-1)) ** 2);
}

function cusped(v, cusp) {
  const [r, t] = [sum(v, (x) => (x - 1) ** 2), sum(v, (x) => x - 1)];
  return cusp(r, t) + (r / 2 + t) / v.length + 0.5;
}

function schwefelTerm(u, n) {
  if (abs(u) <= 500) return u * sin(sqrt(abs(u)));
  const m = 500 - (abs(u) % 500);
  return Math.sign(u) * m * sin(sqrt(m)) - ((abs(u) - 500) / 100) ** 2 / n;
}

export const times = (matrix, v) => v.map((_, i) => sum(v, (x, j) => matrix[i * v.length + j - 1] * x));

/** Each takes a plain array. Lunacek also takes its part of a landscape, for the signs and the inner matrix. */
export const PLAIN_BASES = {
  sphere: squares,
  elliptic: (v) => sum(v, (x, i) => 10 ** ((6 * (i - 1)) / Math.max(1, v.length - 1)) * x * x),
  cigar: (v) => v[0] ** 2 + 1e6 * squares(v.slice(1)),
  discus: (v) => 1e6 * v[0] ** 2 + squares(v.slice(1)),
  powers: (v) => sum(v, (x, i) => abs(x) ** i),
  zakharov(v) {
    const t = sum(v, (x, i) => 0.5 * i * x);
    return squares(v) + t ** 2 + t ** 4;
  },
  rosenbrock: (v) => sum(pairs(v), valley),
  grieRosen: (v) => sum(cyclicPairs(v).map(valley), (t) => (t * t) / 4000 - cos(t) + 1),
  rastrigin: (v) => sum(v, (x) => x * x - 10 * cos(2 * PI * x) + 10),
  ackley: (v) =>
    Math.E - 20 * exp(-0.2 * sqrt(squares(v) / v.length)) - exp(sum(v, (x) => cos(2 * PI * x)) / v.length) + 20,
  griewank: (v) => 1 + squares(v) / 4000 - product(v, (x, i) => cos(x / sqrt(i))),
  weierstrass: (v) => sum(v, (x) => wave(x + 0.5)) - v.length * wave(0.5),
  katsuura(v) {
    const roughness = (t) => sum(upTo(1, 32), (j) => abs(2 ** j * t - floor(2 ** j * t + 0.5)) / 2 ** j);
    return (10 / v.length ** 2) * (product(v, (x, i) => (1 + i * roughness(x)) ** (10 / v.length ** 1.2)) - 1);
  },
  happyCat: (v) => cusped(v, (r) => abs(r - v.length) ** 0.25),
  hgBat: (v) => cusped(v, (r, t) => abs(r * r - t * t) ** 0.5),
  schafferF6: (v) => sum(cyclicPairs(v).map(squares), (q) => 0.5 + (sin(sqrt(q)) ** 2 - 0.5) / (1 + 0.001 * q) ** 2),
  schafferF7(v) {
    const norms = pairs(v).map((pair) => sqrt(squares(pair)));
    return (sum(norms, (t) => sqrt(t) * (1 + sin(50 * t ** 0.2) ** 2)) / Math.max(1, norms.length)) ** 2;
  },
  levy17: (v) => levy(v.map((x) => 1 + (x - 1) / 4)),
  levy22: (v) => levy(v.map((x) => 1 + x / 4)),
  schwefel: (v) => 418.9828872724338 * v.length - sum(v, (x) => schwefelTerm(x + 420.9687462275036, v.length)),
  lunacek(v, { signs, innerMatrix }) {
    const n = v.length;
    const t = v.map((x, i) => 2 * signs[i] * x);
    const c = 1 - 1 / (2 * sqrt(Math.max(n, 2) + 20) - 8.2);
    const far = n + c * sum(t, (x) => (x + 2.5 + sqrt(5.25 / c)) ** 2);
    return Math.min(squares(t), far) + 10 * (n - sum(innerMatrix ? times(innerMatrix, t) : t, (x) => cos(2 * PI * x)));
  },
};

/** A landscape's value at one point. */
export function plainValue({ dim, bias, terms, blend }, point) {
  const shifted = terms.map(({ shift }) => Array.from(point, (x, i) => x - shift[i]));
  const values = terms.map(({ matrix, parts }, k) => {
    const z = matrix ? times(matrix, shifted[k]) : shifted[k];
    const input = ({ start, size, scale }) => z.slice(start, start + size).map((x) => scale * x);
    return sum(parts, (part) => PLAIN_BASES[part.base](input(part), part));
  });
  if (!blend) return values[0] + bias;
  let weights = shifted
    .map(squares)
    .map((d, k) => (d === 0 ? 1e99 : exp(-d / (2 * dim * blend[k].width ** 2)) / sqrt(d)));
  if (weights.every((weight) => weight === 0)) weights = weights.map(() => 1);
  const total = sum(weights, (weight) => weight);
  return sum(blend, ({ factor, offset }, k) => (weights[k - 1] / total) * (factor * values[k - 1] + offset)) + bias;
}
