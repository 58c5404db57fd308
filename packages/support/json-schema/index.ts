export { JsonSchemaConverter } from "./converter.ts";
export { Definitions, type JsonSchema, orNull } from "./definitions.ts";
export { holdsFile, mayBeAbsent, splitFiles } from "./presence.ts";
