import type { Awaitable } from "./awaitable.js";

/** `next` of a value, with no promise unless there already is one: for code that a caller may need to be synchronous. */
export function andThen<Value, Result>(
  value: Awaitable<Value>,
  next: (value: Value) => Awaitable<Result>,
): Awaitable<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
