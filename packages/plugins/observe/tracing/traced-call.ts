import type { CallStart } from "../call-observer.ts";
import type { Context, Span, TracerProvider } from "../optional-dependencies.ts";

/** The call that a context is inside of. */
export interface TracedCall {
  start: CallStart;
  span: Span;
  provider: TracerProvider;
}

const KEY = Symbol("nuncio call");

export function withCall(context: Context, call: TracedCall): Context {
  return context.setValue(KEY, call);
}

export function tracedCallOf(context: Context): TracedCall | undefined {
  return context.getValue(KEY) as TracedCall | undefined; // Only `withCall` has the key.
}
