/**
 * The value of a promise that is fulfilled already, or else the argument itself. Each `await` costs a turn of
 * the microtask queue, which is most of what a call that never waits would cost.
 */
export function unwrapIfFulfilled<Value>(given: Value | Promise<Value>): Value | Promise<Value> {
  return given instanceof Promise && Bun.peek.status(given) === "fulfilled" ? Bun.peek(given) : given;
}

/** A Drizzle query, for one, can be awaited and is no `Promise`. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && "then" in value && typeof value.then === "function";
}
