// Averages of a block's statistics: over time, and over the shards of a batch.

/** S ← decay · S + X and w ← decay · w + 1, from zero. S/w has no bias towards the start. */
export class MovingAverage {
  /** With `weight`, the whole state. */
  readonly sum: Float64Array;
  weight = 0;

  constructor(
    length: number,
    readonly decay: number,
  ) {
    this.sum = new Float64Array(length);
  }

  /** Returns false, and changes nothing, for a sample that is not finite: one NaN would stay for ever. */
  add(sample: ArrayLike<number>): boolean {
    const { sum, decay } = this;
    for (let i = 0; i < sum.length; i++) if (!Number.isFinite(sample[i])) return false;
    for (let i = 0; i < sum.length; i++) sum[i] = decay * sum[i] + sample[i];
    this.weight = decay * this.weight + 1;
    return true;
  }

  /** Zeros before the first sample. */
  readInto(out: Float64Array): void {
    for (let i = 0; i < out.length; i++) out[i] = this.sum[i] / (this.weight || 1);
  }
}

/** Joins the means of towers (shards of a batch that share weights) by their sizes, giving the whole batch's mean. */
export class TowerAverage {
  /** The size-weighted sums, then the number of samples. Summing it over workers joins their towers too. */
  readonly totals: Float64Array;

  constructor(length: number) {
    this.totals = new Float64Array(length + 1);
  }

  get samples(): number {
    return this.totals[this.totals.length - 1];
  }

  add(mean: ArrayLike<number>, samples: number): void {
    if (samples === 0) return;
    const last = this.totals.length - 1;
    for (let i = 0; i < last; i++) this.totals[i] += samples * mean[i];
    this.totals[last] += samples;
  }

  /** Zeros before the first tower. */
  readInto(out: Float64Array): void {
    const samples = this.samples || 1;
    for (let i = 0; i < out.length; i++) out[i] = this.totals[i] / samples;
  }

  reset(): void {
    this.totals.fill(0);
  }
}

/**
 * The naive estimate of the Fisher's diagonal, (Σ gradients)²/N, from towers' mean gradients. It needs no per-sample
 * gradient, so it suits any weight. It is unbiased, though noisy, only if the labels were drawn from the model.
 */
export function naiveDiagonal(gradients: TowerAverage, out: Float64Array): void {
  const samples = gradients.samples || 1;
  for (let i = 0; i < out.length; i++) out[i] = (gradients.totals[i] * gradients.totals[i]) / samples;
}
