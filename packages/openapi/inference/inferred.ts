import type { JsonSchema } from "../../support/json-schema/index.ts";

/** What the return type of one `run` says of its result, or of each chunk. */
export interface InferredResponse {
  /** Absent when it never returns JSON. */
  schema?: JsonSchema;
  /** What `schema` refers to. */
  defs: Record<string, JsonSchema>;
  mayBeEmpty: boolean;
  mayBeResponse: boolean;
  mayBeFile: boolean;
}

/** The responses by `responseKey`, or why there are none. */
export interface Inference {
  responses: Record<string, InferredResponse>;
  problem?: string;
}

/** A class is known by its export, which is all that both the compiler and a bundle keep. */
export function responseKey(file: string, exported: string): string {
  return `${file}#${exported}`;
}
