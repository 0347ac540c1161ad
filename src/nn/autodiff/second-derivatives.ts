// What a tape lacks before its backward pass can itself be differentiated.
import * as tf from "@tensorflow/tfjs-core";
import { UsageError } from "../../support/errors.js";
import { type PoolAttributes, type PoolKind, poolForward } from "./pooling.js";
import type { Tape, TapeNode } from "./tape.js";

const POOLING_KERNELS: Record<string, PoolKind> = {
  MaxPoolGrad: "max",
  MaxPool3DGrad: "max",
  AvgPoolGrad: "average",
  AvgPool3DGrad: "average",
};

/** Gradients of the kernels that compute gradients. TensorFlow.js has none under these names to replace. */
export function registerSecondDerivatives(): void {
  for (const [kernelName, kind] of Object.entries(POOLING_KERNELS)) {
    tf.registerGradient({
      kernelName,
      inputsToSave: ["dy", "input"],
      gradFunc: (ddx, [dy, input], attrs) => ({
        dy: () => poolForward(kind, ddx as tf.Tensor, input, dy.shape, attrs as unknown as PoolAttributes),
        input: () => tf.zeros(input.shape),
        output: () => tf.zeros(dy.shape),
      }),
    });
  }
  tf.registerGradient({
    kernelName: "EluGrad",
    inputsToSave: ["dy", "y"],
    // It computes dy · min(y + 1, 1).
    gradFunc: (ddx, [dy, y]) => ({
      dy: () => tf.mul(ddx as tf.Tensor, tf.minimum(tf.add(y, 1), 1)),
      y: () => tf.mul(tf.mul(ddx as tf.Tensor, dy), tf.step(tf.neg(y))),
    }),
  });
}

/**
 * A custom gradient may rest on a tensor computed inside it, which the tape takes for a constant, so that terms of the
 * second derivative vanish without a word. This links the one in `tf.losses.softmaxCrossEntropy`, and refuses others.
 */
export function linkHiddenTensors(tape: Tape): void {
  const sourceOf = new Map(tape.nodes.map(({ inputs, outputs }) => [outputs[0].id, inputs.x?.id]));
  for (const node of [...tape.nodes]) {
    const { kernelName, inputs, outputs, saved = [] } = node;
    const visible = [...Object.values(inputs), ...outputs].map((tensor) => tensor?.id);
    if (saved.every(({ id }) => visible.includes(sourceOf.get(id) as number))) continue;
    // The recurrent cells' products save their output only for an activation, which they do not use.
    if (kernelName === "fusedMatMul__op") continue;
    if (kernelName === "softmaxCrossEntropy__op") tape.nodes.push(logSoftmaxNode(node));
    else {
      throw new UsageError(
        `The custom gradient in ${kernelName.replace(/__op$/, "")} rests on a tensor that is neither its input nor ` +
          "its output, so its second derivative would be wrong. Use a Fisher matrix in place of the Hessian.",
      );
    }
  }
}

function logSoftmaxNode({ id, inputs, saved = [] }: TapeNode): TapeNode {
  const logProbabilities = saved[1];
  return {
    id,
    kernelName: "LogSoftmax",
    inputs: { logits: inputs[1] },
    outputs: [logProbabilities],
    gradient: ([dy]) => ({ logits: () => tf.sub(dy, tf.mul(tf.exp(logProbabilities), tf.sum(dy, -1, true))) }),
  };
}
