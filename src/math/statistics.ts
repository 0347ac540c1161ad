// Descriptive statistics. Each takes at least one value and leaves its input as it was.

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: readonly number[]): number {
  const plain = sum(values) / values.length;
  // Penalty values near the largest float overflow a sum, though their mean is finite.
  return Number.isFinite(plain) ? plain : sum(values.map((value) => value / values.length));
}

/** The sample standard deviation (divisor n − 1), and 0 for one value. */
export function standardDeviation(values: readonly number[]): number {
  const centre = mean(values);
  const scale = values.reduce((largest, value) => Math.max(largest, Math.abs(value - centre)), 0);
  if (scale === 0) return 0;
  const deviations = values.map((value) => (value - centre) / scale);
  return scale * Math.sqrt(sum(deviations.map((deviation) => deviation * deviation)) / (values.length - 1));
}

export function ascending(values: readonly number[]): Float64Array {
  return Float64Array.from(values).sort();
}

/** Interpolates linearly between order statistics, as NumPy and R do by default. */
export function quantileOfSorted(sorted: ArrayLike<number>, share: number): number {
  const position = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  const weight = position - Math.floor(position);
  return below === above ? below : (1 - weight) * below + weight * above;
}

export function median(values: readonly number[]): number {
  return quantileOfSorted(ascending(values), 0.5);
}
