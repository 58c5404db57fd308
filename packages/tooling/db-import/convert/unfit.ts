import type { Value } from "../sources/source.ts";

/** Gives the text to send to Postgres, or throws `Unfit`. */
export type Convert = (value: Value) => string;

/** Why a value cannot be stored as it is. The reason never quotes the value, which may be a secret. */
export class Unfit extends Error {}
