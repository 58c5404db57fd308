export type * from "./api.ts";
export type * from "./phase.ts";
export * from "./schema.ts";
