import type { Value } from "../sources/source.ts";

/** Returns the text to send to Postgres, or throws `ConversionError`. */
export type Converter = (value: Value) => string;

/** Why a value cannot be stored as it is. The reason never quotes the value, which may be a secret. */
export class ConversionError extends Error {}
