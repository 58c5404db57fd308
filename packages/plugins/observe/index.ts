// The entry point `nuncio/observe`. Every name here is public API.

export type { ErrorFacts } from "./on-error.ts";
export { observe } from "./plugin.ts";
