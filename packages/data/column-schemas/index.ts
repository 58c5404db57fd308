export { columnInput, columnOutput } from "./schemas.ts";
export type { ColumnInput, ColumnOutput } from "./types.ts";
export { elementOf, selectLossless } from "./values.ts";
