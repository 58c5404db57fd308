export * from "./decode.ts";
export * from "./errors.ts";
