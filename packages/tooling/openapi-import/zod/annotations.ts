import { type Entry, quote } from "../../scaffold/index.ts";
import type { Schema } from "../model/index.ts";
import { jsonCode } from "./literals.ts";

/** What a schema says of itself, as the entries of `.meta()`. */
export function annotations(
  { title, description, examples, readOnly, deprecated }: Schema,
  isSecret: boolean,
): Entry[] {
  const entries = {
    title: title && quote(title),
    description: description && quote(description),
    examples: examples.length > 0 && !isSecret && jsonCode(examples),
    readOnly: readOnly && "true",
    deprecated: deprecated && "true",
  };
  return Object.entries(entries).flatMap(([key, code]): Entry[] => (code ? [[key, code]] : []));
}
