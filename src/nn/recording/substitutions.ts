/** Changes to a user's objects that last for one forward pass, so that the model is its own at all other times. */
export class Substitutions {
  readonly #undo: (() => void)[] = [];

  set<Target extends object, Key extends keyof Target>(target: Target, key: Key, value: Target[Key]): void {
    const original = Object.getOwnPropertyDescriptor(target, key);
    Object.defineProperty(target, key, { value, configurable: true, writable: true });
    this.#undo.push(() => (original ? Object.defineProperty(target, key, original) : delete target[key]));
  }

  /** Runs `work`, which may make substitutions, and undoes them however it ends. */
  static during<Result>(work: (substitutions: Substitutions) => Result): Result {
    const substitutions = new Substitutions();
    try {
      return work(substitutions);
    } finally {
      for (const undo of substitutions.#undo.reverse()) undo();
    }
  }
}
