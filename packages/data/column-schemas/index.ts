export { columnInput, columnOutput } from "./schemas.ts";
export { elementOf, selectLossless } from "./select-lossless.ts";
export type { ColumnInput, ColumnOutput } from "./types.ts";
