// The entry point `nuncio/observe`. Every name here is public API.

export type { ErrorContext, ErrorFacts } from "./on-error.ts";
export { observe } from "./plugin.ts";
