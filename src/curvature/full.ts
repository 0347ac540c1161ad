import { asMatrix, type Matrix } from "../math/matrix.js";
import { CurvatureBlock, type Log, type Operation } from "./block.js";
import { DampedFactor } from "./factor.js";

/** Every entry of F: `statistics` is the matrix. A refresh costs size³, and a product size². */
export class FullBlock extends CurvatureBlock {
  /** F̃, for a caller that does the products elsewhere, such as on a GPU. */
  readonly factor: DampedFactor;

  constructor(size: number, log?: Log) {
    super(size, size * size, log);
    this.factor = new DampedFactor(this.arena, asMatrix(this.refreshed, size));
  }

  dense(): Float64Array {
    return this.statistics.slice();
  }

  protected factorize(damping: number): boolean {
    return this.factor.factorize(damping);
  }

  protected map(operation: Operation, vectors: Matrix, out: Matrix): void {
    this.factor.mapRows(operation, vectors, out);
  }
}
