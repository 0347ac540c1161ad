import tf = require("@tensorflow/tfjs-core");

/** The tensors that one problem keeps on the device, freed together. */
export class Constants {
  readonly #tensors: tf.Tensor[] = [];
  readonly #scalars = new Map<number, tf.Tensor>();

  /** A plain number given to an operation would be uploaded again for every batch. */
  scalar(value: number): tf.Tensor {
    const scalar = this.#scalars.get(value) ?? this.#keep(tf.scalar(value));
    this.#scalars.set(value, scalar);
    return scalar;
  }

  matrix(rows: number, cols: number, entry: (row: number, col: number) => number): tf.Tensor {
    const values = new Float32Array(rows * cols);
    for (let row = 0; row < rows; row++) {
      for (let col = 0; col < cols; col++) values[row * cols + col] = entry(row, col);
    }
    return this.#keep(tf.tensor(values, [rows, cols]));
  }

  indices(length: number, entry: (index: number) => number): tf.Tensor {
    const values = Int32Array.from({ length }, (_, index) => entry(index));
    return this.#keep(tf.tensor1d(values, "int32"));
  }

  dispose(): void {
    tf.dispose(this.#tensors.splice(0));
    this.#scalars.clear();
  }

  #keep(tensor: tf.Tensor): tf.Tensor {
    this.#tensors.push(tf.keep(tensor));
    return tensor;
  }
}
