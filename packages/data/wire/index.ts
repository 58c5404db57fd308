export { columnInput, columnOutput } from "./schemas.ts";
export type { Given, Stored } from "./types.ts";
export { elementOf, selectExactly } from "./values.ts";
