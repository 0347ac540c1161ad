// Labelled samples, and reading them from a folder of IDX files.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import * as tf from "@tensorflow/tfjs-core";
import { messageOf, UsageError } from "../../support/errors.js";
import { type IdxArray, LARGEST_IDX_BYTES, parseIdx } from "./idx.js";

export interface Samples {
  /** Bytes are grey levels, and are scaled to 0..1. */
  readonly inputs: Float32Array | Uint8Array;
  readonly labels: Uint8Array;
}

export interface Dataset {
  /** Of one sample: rows and columns. */
  readonly shape: readonly [number, number];
  readonly classes: number;
  readonly train: Samples;
  readonly test: Samples;
}

const GREY_LEVELS = Float32Array.from({ length: 256 }, (_, level) => level / 255);

/** The chosen samples as inputs shaped [count, rows, columns] and one-hot labels. */
export function batchOf(
  { shape, classes }: Dataset,
  samples: Samples,
  chosen: ArrayLike<number>,
): [tf.Tensor, tf.Tensor] {
  const { inputs, labels } = samples;
  const size = shape[0] * shape[1];
  const [x, y] = [new Float32Array(chosen.length * size), new Float32Array(chosen.length * classes)];
  for (let row = 0; row < chosen.length; row++) {
    const start = chosen[row] * size;
    if (inputs instanceof Float32Array) x.set(inputs.subarray(start, start + size), row * size);
    else for (let i = 0; i < size; i++) x[row * size + i] = GREY_LEVELS[inputs[start + i]];
    y[row * classes + labels[chosen[row]]] = 1;
  }
  return [tf.tensor(x, [chosen.length, ...shape]), tf.tensor(y, [chosen.length, classes])];
}

/** MNIST's four files, plain or gzipped. */
export function readIdxFolder(folder: string): Dataset {
  const [train, test] = ["train", "t10k"].map((split) => readSplit(folder, split));
  if (train.shape.join() !== test.shape.join()) {
    throw new UsageError(
      `In ${folder}, the training images are ${train.shape.join(" × ")} but the test images are ${test.shape.join(" × ")}.`,
    );
  }
  const largestLabel = ({ labels }: Samples): number => labels.reduce((largest, label) => Math.max(largest, label), 1);
  return { shape: train.shape, classes: Math.max(largestLabel(train), largestLabel(test)) + 1, train, test };
}

/** The same whether or not the files were gzipped. */
export function fingerprintOf({ shape, train, test }: Dataset): string {
  const hash = createHash("sha256").update(shape.join());
  for (const { inputs, labels } of [train, test]) hash.update(inputs).update(labels);
  return hash.digest("hex");
}

function readSplit(folder: string, split: string): Samples & Pick<Dataset, "shape"> {
  const [images, labels] = [
    readArray(folder, `${split}-images-idx3-ubyte`),
    readArray(folder, `${split}-labels-idx1-ubyte`),
  ];
  const check = ({ path, shape }: typeof images, axes: number, meaning: string): void => {
    if (shape.length !== axes || shape.includes(0))
      throw new UsageError(`${path} is shaped ${shape.join(" × ")}, and should be ${meaning}.`);
  };
  check(images, 3, "images × rows × columns");
  check(labels, 1, "one label for each image");
  const [count, rows, cols] = images.shape;
  if (labels.shape[0] !== count) {
    throw new UsageError(`${images.path} has ${count} images, but ${labels.path} has ${labels.shape[0]} labels.`);
  }
  return { shape: [rows, cols], inputs: images.values, labels: labels.values };
}

/** Unpacking tools and mirrors write the name in several ways, such as train-images.idx3-ubyte. */
function readArray(folder: string, name: string): IdxArray & { path: string } {
  const fold = (fileName: string): string => fileName.toLowerCase().replace(/\.gz$/, "").replace(/[-._]/g, "");
  const cure = "--data-dir must hold MNIST's four files, as /usr/share/datasets/fashion-mnist does on Debian.";
  try {
    const candidates = readdirSync(folder).filter((entry) => fold(entry) === fold(name));
    const path = candidates
      .sort()
      .map((entry) => join(folder, entry))
      .find((candidate) => statSync(candidate).isFile());
    if (!path) throw new UsageError(`There is no ${name} or ${name}.gz in ${folder}. ${cure}`);
    if (statSync(path).size > LARGEST_IDX_BYTES) throw new UsageError(`${path} is larger than the limit of 1 GiB.`);
    return { path, ...parseIdx(readFileSync(path), path) };
  } catch (error) {
    throw error instanceof UsageError
      ? error
      : new UsageError(`Cannot read ${name} in ${folder}: ${messageOf(error)}. ${cure}`);
  }
}
