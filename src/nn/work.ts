// `model.fit` needs an optimizer that never waits, while WebGPU and the collectives can only be waited for. So a step
// is written once, as a generator that yields wherever it might wait, and is run in either way.
import * as tf from "@tensorflow/tfjs-core";

interface Request {
  now(): unknown;
  later(): Promise<unknown>;
}

/** No `tf.tidy` may be open at a `yield`. */
export type Work<Result = void> = Generator<Request, Result, unknown>;

/** Builds float32 tensors, reads them back, and frees every tensor made on the way. */
export function* compute(build: () => tf.Tensor[]): Work<Float32Array[]> {
  // Some of them may be the caller's. A reshape is a tensor of our own, and unlike a clone is never a copy.
  const tensors = tf.tidy(() => build().map((tensor) => tf.reshape(tensor, tensor.shape)));
  try {
    return (yield {
      now: () => tensors.map((tensor) => tensor.dataSync()),
      later: () => Promise.all(tensors.map((tensor) => tensor.data())),
    }) as Float32Array[];
  } finally {
    tf.dispose(tensors);
  }
}

export function* waitFor<Result>(start: () => Promise<Result>): Work<Result> {
  return (yield {
    now() {
      throw new Error("Work that must wait was run without waiting.");
    },
    later: start,
  }) as Result;
}

export function runNow<Result>(work: Work<Result>): Result {
  let next = work.next();
  while (!next.done) {
    let reply: unknown;
    try {
      reply = next.value.now();
    } catch (error) {
      next = work.throw(error);
      continue;
    }
    next = work.next(reply);
  }
  return next.value;
}

export async function runLater<Result>(work: Work<Result>): Promise<Result> {
  let next = work.next();
  while (!next.done) {
    next = await next.value.later().then(
      (reply) => work.next(reply),
      (error) => work.throw(error),
    );
  }
  return next.value;
}
