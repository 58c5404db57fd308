export { Definitions, type JsonSchema, orNull } from "./definitions.ts";
export { holdsFile, mayBeAbsent, splitFiles } from "./presence.ts";
export { JsonSchemaConverter } from "./wire-schemas.ts";
