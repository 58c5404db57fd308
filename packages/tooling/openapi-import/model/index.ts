export type * from "./api.ts";
export * from "./module.ts";
export type * from "./phase.ts";
export * from "./schema.ts";
