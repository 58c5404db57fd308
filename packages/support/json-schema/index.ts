export { JsonSchemaConverter } from "./converter.ts";
export { Definitions, type JsonSchema, orNull } from "./definitions.ts";
export { NAME_HINT, type NameHint } from "./name-hints.ts";
export { holdsFile, mayBeAbsent, splitFiles } from "./presence.ts";
