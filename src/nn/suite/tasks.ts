// The tasks of the `neural` suite: three classifiers, each on data generated for it or on the user's images.
import * as tf from "@tensorflow/tfjs-core";
import { type LayersModel, layers, sequential } from "@tensorflow/tfjs-layers";
import { pow, tanh } from "../../math/elementary.js";
import { Random, type RandomSequence } from "../../math/random.js";
import { UsageError } from "../../support/errors.js";
import type { Layer } from "../layers/rule.js";
import type { Dataset, Samples } from "./data.js";

/** Fills a sample's inputs and returns its class. */
type SampleMaker = (inputs: Float32Array, random: RandomSequence) => number;

interface Task {
  /** Of a generated sample. */
  readonly shape: readonly [number, number];
  /** `constants` is for what all the samples share. */
  generator(constants: RandomSequence): SampleMaker;
  /** The layers between a sample and the last dense layer. `isLarge` is for real images. */
  hiddenLayers(inputShape: [number, number], isLarge: boolean): Layer[];
}

const CLASSES = 4;
const GENERATED_SAMPLES = { train: 2048, test: 512 };
/** The real values come from `initialize`; the stock initializers are slow and not repeatable. */
const BLANK = { kernelInitializer: "zeros" } as const;

/** The four strokes of the `conv` task, as steps in rows and columns: —, |, \ and /. */
const STROKES = [
  [0, 1],
  [1, 0],
  [1, 1],
  [1, -1],
];

export const TASKS = {
  /** A random network labels points, which are seen through a mixing whose scales span a factor of 30. */
  mlp: {
    shape: [1, 16],
    generator(constants) {
      const matrix = (rows: number): number[][] =>
        Array.from({ length: rows }, () => Array.from({ length: 16 }, () => constants.normal() / 4));
      const [mixing, hidden, output] = [matrix(16), matrix(16), matrix(CLASSES)];
      const times = (rows: number[][], vector: number[]): number[] =>
        rows.map((row) => row.reduce((sum, entry, i) => sum + entry * vector[i], 0));
      return (inputs, random) => {
        const point = Array.from(inputs, () => random.normal());
        inputs.set(
          times(
            mixing,
            point.map((value, i) => 3 * value * pow(30, -i / 15)),
          ),
        );
        const scores = times(
          output,
          times(hidden, point).map((value) => tanh(2 * value)),
        );
        return scores.indexOf(Math.max(...scores));
      };
    },
    hiddenLayers: (inputShape, isLarge) => [
      layers.flatten({ inputShape }),
      ...(isLarge ? [128, 64] : [32, 16]).map((units) => layers.dense({ units, activation: "relu", ...BLANK })),
    ],
  },
  /** The direction of a stroke of four pixels, anywhere in a noisy image. */
  conv: {
    shape: [8, 8],
    generator: () => (inputs, random) => {
      const label = random.integer(CLASSES);
      const [down, right] = STROKES[label];
      const [row, col] = [random.integer(8 - 3 * down), random.integer(8 - 3 * Math.abs(right)) + (right < 0 ? 3 : 0)];
      for (let i = 0; i < inputs.length; i++) inputs[i] = 0.5 * random.normal();
      for (let i = 0; i < 4; i++) inputs[8 * (row + i * down) + col + i * right] += 2;
      return label;
    },
    hiddenLayers(inputShape, isLarge) {
      const convolution = (filters: number, kernelSize: number, strides: number): Layer =>
        layers.conv2d({ filters, kernelSize, strides, padding: "same", activation: "relu", ...BLANK });
      return [
        layers.reshape({ inputShape, targetShape: [...inputShape, 1] }),
        ...(isLarge ? [convolution(8, 5, 2), convolution(16, 3, 2)] : [convolution(6, 3, 2), convolution(8, 3, 2)]),
        layers.flatten(),
      ];
    },
  },
  /** Temporal order (Hochreiter and Schmidhuber, 1997): which of two marks came in each half of a noisy sequence. */
  recurrent: {
    shape: [6, 3],
    generator: () => (inputs, random) => {
      const label = random.integer(CLASSES);
      for (let i = 0; i < inputs.length; i++) inputs[i] = 0.3 * random.normal();
      inputs[3 * random.integer(3) + (label & 1)] += 1.5;
      inputs[3 * (3 + random.integer(3)) + (label >> 1)] += 1.5;
      return label;
    },
    hiddenLayers: (inputShape, isLarge) => [
      layers.lstm({
        inputShape,
        units: isLarge ? 32 : 8,
        recurrentActivation: "sigmoid",
        recurrentInitializer: "zeros",
        ...BLANK,
      }),
    ],
  },
} satisfies Record<string, Task>;

export type TaskName = keyof typeof TASKS;

export function generateDataset(name: TaskName, instance: number): Dataset {
  const { shape, generator }: Task = TASKS[name];
  const stream = Random.keyed("neural", name, instance);
  const generate = generator(stream.sequence(0));
  const size = shape[0] * shape[1];
  const [train, test] = Object.values(GENERATED_SAMPLES).map((count, split): Samples => {
    const [inputs, random] = [new Float32Array(count * size), stream.sequence(1 + split)];
    const labels = Uint8Array.from({ length: count }, (_, i) =>
      generate(inputs.subarray(i * size, (i + 1) * size), random),
    );
    return { inputs, labels };
  });
  return { shape, classes: CLASSES, train, test };
}

/** A model whose outputs are logits. Its kernels are zeros until `initialize`. */
export function buildModel(name: TaskName, { shape, classes, train }: Dataset): LayersModel {
  const hidden = TASKS[name].hiddenLayers([...shape], train.inputs instanceof Uint8Array);
  const model = sequential({ layers: [...hidden, layers.dense({ units: classes, ...BLANK })] });
  model.build();
  if (model.countParams() > 1e7)
    throw new UsageError(`Images of ${shape.join(" × ")} are too large for the ${name} task.`);
  return model;
}

/** Glorot's uniform initialisation, from our own stream, so that every optimizer starts a run from the same weights. */
export function initialize(model: LayersModel, stream: Random): void {
  for (const [index, weight] of model.trainableWeights.entries()) {
    const { shape, size, rank } = weight.read();
    if (rank === 1) continue;
    const [inputs, outputs] = shape.slice(-2);
    const limit = Math.sqrt((6 * inputs * outputs) / (size * (inputs + outputs)));
    const random = stream.sequence(index);
    const values = Float32Array.from({ length: size }, () => limit * (2 * random.uniform() - 1));
    tf.tidy(() => void weight.write(tf.tensor(values, shape)));
  }
}
