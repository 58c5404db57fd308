export { columnInput, columnOutput } from "./schemas.ts";
export type { Given, Stored } from "./types.ts";
export { selectExactly } from "./values.ts";
