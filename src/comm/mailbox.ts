/** A queue that readers can wait on. */
export class Mailbox<Item> {
  readonly #items: Item[] = [];
  readonly #readers = new Set<(item?: Item) => void>();
  isClosed = false;

  get isAwaited(): boolean {
    return this.#readers.size > 0;
  }

  put(item: Item): void {
    if (this.isClosed) return;
    const [reader] = this.#readers;
    if (reader) reader(item);
    else this.#items.push(item);
  }

  /** The next item, or nothing once the mailbox is closed and empty or `timeoutMs` has passed. */
  async take(timeoutMs?: number): Promise<Item | undefined> {
    if (this.#items.length > 0 || this.isClosed) return this.#items.shift();
    return new Promise((resolve) => {
      const reader = (item?: Item): void => {
        clearTimeout(timer);
        this.#readers.delete(reader);
        resolve(item);
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(reader, timeoutMs);
      this.#readers.add(reader);
    });
  }

  close(): void {
    this.isClosed = true;
    for (const reader of this.#readers) reader();
  }
}
