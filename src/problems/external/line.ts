import { Deadline } from "./deadline.js";

/** One question at a time to an objective that runs elsewhere. The first failure is the answer to every later one. */
export class Line<Answer> {
  readonly #deadline: Deadline;
  readonly #hangUp: () => void;
  #waiter: { resolve(answer: Answer): void; reject(error: Error): void } | undefined;
  #failure: Error | undefined;

  /** `hangUp` ends the other side, once. */
  constructor(timeout: number | undefined, hangUp: () => void, hasProgressed?: () => boolean) {
    this.#hangUp = hangUp;
    this.#deadline = new Deadline(timeout, (error) => this.fail(error), hasProgressed);
  }

  get isWaiting(): boolean {
    return this.#waiter !== undefined;
  }

  ask(send: () => void): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      if (this.#waiter) return reject(new Error("The objective is still busy with an earlier batch: await each."));
      this.#waiter = { resolve, reject };
      this.#deadline.start();
      send();
    });
  }

  answer(answer: Answer): void {
    this.#deadline.stop();
    this.#waiter?.resolve(answer);
    this.#waiter = undefined;
  }

  fail(error: Error): void {
    if (this.#failure) return;
    this.#failure = error;
    this.#deadline.dispose();
    this.#hangUp();
    this.#waiter?.reject(error);
    this.#waiter = undefined;
  }
}
