// TensorFlow.js frees its tape after one backward pass, and gives gradients only of inputs. Curvature needs many
// backward passes for one forward pass, and gradients at the tensors inside it, so we hold the tape and walk it here.
// The nodes and their gradient functions are TensorFlow.js's own (engine.ts and tape.ts in tfjs-core 4.22).
import * as tf from "@tensorflow/tfjs-core";
import { UsageError } from "../../support/errors.js";

export type TapeNode = ReturnType<typeof tf.engine>["state"]["activeTape"][number];

/** A place on the tape. A tensor that has been disposed still serves as one. */
export type Point = Pick<tf.Tensor, "id" | "shape">;

/** A vector to send backward from a point. */
export type Seed = readonly [point: Point, vector: tf.Tensor];

/** What a backward pass brought to each point: zeros where nothing arrived. */
export type Adjoints = (point: Point) => tf.Tensor;

export class Tape {
  readonly nodes: TapeNode[] = [];

  /** Runs `work`, adding its operations to the tape. A `backward` inside it can be differentiated in turn. */
  record<Result>(work: () => Result): Result {
    const { state } = tf.engine();
    const { activeTape, gradientDepth } = state;
    Object.assign(state, { activeTape: this.nodes, gradientDepth: 1 });
    try {
      return work();
    } finally {
      Object.assign(state, { activeTape, gradientDepth });
    }
  }

  /** Sends the seeds back as far as `targets`, and does no work that they do not need. Call it inside `tf.tidy`. */
  backward(seeds: readonly Seed[], targets: readonly Point[]): Adjoints {
    const { nodes, dependents } = this.#downstreamOf(targets);
    const adjoints = new Map<number, tf.Tensor>();
    const accumulate = ({ id }: Point, term: tf.Tensor): void => {
      const sum = adjoints.get(id);
      adjoints.set(id, sum ? tf.add(sum, term) : term);
    };
    for (const [point, vector] of seeds) accumulate(point, vector);
    for (const node of nodes.reverse()) {
      if (!node.outputs.some(({ id }) => adjoints.has(id))) continue;
      const inputs = Object.entries(node.inputs).filter(([, input]) => input && dependents.has(input.id));
      const terms = tf.tidy(() => {
        if (!node.gradient) throw missingGradient(node);
        const gradients = node.gradient(node.outputs.map(({ id }) => adjoints.get(id) as tf.Tensor));
        return inputs.map(([name]) => {
          if (!(name in gradients)) throw missingGradient(node);
          return gradients[name]();
        });
      });
      for (const [i, [, input]] of inputs.entries()) accumulate(input, terms[i]);
    }
    return ({ id, shape }) => adjoints.get(id) ?? tf.zeros(shape);
  }

  /** Runs `work` in a `tf.tidy`, then forgets whatever it recorded. */
  temporarily<Result extends tf.TensorContainer>(work: () => Result): Result {
    const { length } = this.nodes;
    try {
      return tf.tidy(work);
    } finally {
      this.#truncate(length);
    }
  }

  dispose(): void {
    this.#truncate(0);
  }

  #truncate(length: number): void {
    for (const node of this.nodes.splice(length)) tf.dispose(node.saved);
  }

  #downstreamOf(targets: readonly Point[]): { nodes: TapeNode[]; dependents: Set<number> } {
    const dependents = new Set(targets.map(({ id }) => id));
    // The engine records the copy that it saves of an output before the operation itself, which is why its own second
    // derivatives of tanh, sigmoid and softmax are wrong. Tensor ids give the true order.
    const nodes = this.nodes
      .toSorted((a, b) => a.outputs[0].id - b.outputs[0].id)
      .filter(({ inputs, outputs }) => {
        if (!Object.values(inputs).some((input) => input && dependents.has(input.id))) return false;
        for (const { id, dtype } of outputs) if (dtype === "float32") dependents.add(id);
        return true;
      });
    return { nodes, dependents };
  }
}

function missingGradient({ kernelName }: TapeNode): UsageError {
  return new UsageError(
    `TensorFlow.js cannot differentiate the operation ${kernelName}. Write that part of the model or the loss with ` +
      "other operations. If only second derivatives need it, use a Fisher matrix in place of the Hessian.",
  );
}
