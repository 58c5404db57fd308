import { z } from "zod";
import { isRecord } from "../json/json.ts";
import { alternatives, type Shape } from "../schema/kinds.ts";
import { isPure } from "../schema/tree.ts";
import type { ReadContext, Reader } from "./read-context.ts";

interface Member<Raw> {
  read: Reader<Raw>;
  fits: (value: unknown) => boolean;
  tags: [key: string, words: string[]][];
}

/**
 * Reads by the first member that the result fits, strings first. If none fits, the first member that could
 * read it wins, and the schema reports why it is invalid. `fieldOf` returns null for a tag that may be anything.
 */
export function unionReader<Raw>(
  options: Shape[],
  readerFor: (shape: Shape) => Reader<Raw>,
  fieldOf: (given: Raw, key: string) => unknown,
  plain: (given: Raw) => unknown,
): Reader<Raw> {
  const members = options
    .toSorted((a, b) => Number(takesText(b)) - Number(takesText(a)))
    .map((shape) => ({ read: readerFor(shape), fits: matcherFor(shape), tags: tagsOf(shape) }));
  return (given, context) => {
    const tagged = members.filter(({ tags }) =>
      tags.every(([key, words]) => {
        const tag = fieldOf(given, key);
        return typeof tag === "object" ? tag === null : words.includes(String(tag));
      }),
    );
    const [first, second] = tagged;
    if (!first) return plain(given);
    if (!second) return first.read(given, context);
    const choice = context.chooseOnce(members, given, () => choose(tagged, given, context));
    return choice ? choice.value : context.addIssue("Fits none of the allowed forms", plain(given));
  };
}

function choose<Raw>(
  members: Member<Raw>[],
  given: Raw,
  context: ReadContext,
): { value: unknown } | undefined {
  let fallback: { value: unknown } | undefined;
  for (const { read, fits } of members) {
    const fork = context.fork();
    const value = read(given, fork);
    if (fork.issues.length > 0) continue;
    if (fits(value)) return { value };
    fallback ??= { value };
  }
  return fallback;
}

function takesText(shape: Shape): boolean {
  return alternatives([shape]).some(
    ({ kind }) =>
      kind.is === "string" ||
      (kind.is === "choice" && kind.values.some((value) => typeof value === "string")),
  );
}

/** An object's required literal fields, which rule it in or out before anything deeper is read. */
function tagsOf({ kind }: Shape): Member<unknown>["tags"] {
  if (kind.is !== "object") return [];
  return [...kind.fields].flatMap(([key, field]) =>
    field.kind.is === "choice" &&
    !field.optional &&
    field.kind.values.every((value) => typeof value === "string")
      ? [[key, field.kind.values.map(String)]]
      : [],
  );
}

/** The app's callbacks may be slow or have effects, so of a member that holds one, only the rest is tried. */
function matcherFor({ schema, kind }: Shape, isField = false): (value: unknown) => boolean {
  const pure = isPure(schema);
  const passes = pure ? (value: unknown) => z.validate(schema, value) : () => true;
  if (kind.is !== "object" || isField) return passes;
  // Field by field, since a member that comes from an intersection has fields that its schema lacks.
  const fields = [...kind.fields].map(([key, field]) => ({ key, field, fits: matcherFor(field, true) }));
  return (value) => {
    if (!isRecord(value)) return pure && passes(value);
    const has = ({ key, field, fits }: (typeof fields)[number]): boolean =>
      value[key] === undefined ? field.optional : fits(value[key]);
    return fields.every(has) && passes(value);
  };
}
