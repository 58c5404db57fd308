// The entry point `nuncio/observe`. Each name here is a promise to keep it.

export type { ErrorFacts } from "./on-error.ts";
export { observe } from "./plugin.ts";
