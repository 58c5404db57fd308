import { z } from "zod";
import type { Issue } from "../errors.ts";
import type { Shape } from "../schema/shape.ts";
import { isPure } from "../schema/tree.ts";
import { Unreadable } from "./scalars.ts";

/** Where a reader is in the inputs, and what it could not read so far. */
export class Reading {
  readonly issues: Issue[] = [];
  readonly maxDepth: number;
  readonly #path: (string | number)[] = [];

  constructor(maxDepth: number) {
    this.maxDepth = maxDepth;
  }

  at<Given>(step: string | number, read: Reader<Given>, given: Given): unknown {
    this.#path.push(step);
    const value = read(given, this);
    this.#path.pop();
    return value;
  }

  /** Notes an issue here. What was given stays in place, so that redaction still finds a secret. */
  refuse(message: string, given: unknown): unknown {
    this.issues.push({ path: [...this.#path], message });
    return given;
  }

  accept(value: unknown, given: unknown): unknown {
    return value instanceof Unreadable ? this.refuse(value.reason, given) : value;
  }
}

/** Turns what a caller gave into what its schema expects. Undefined stands for an absent value. */
export type Reader<Given> = (given: Given, reading: Reading) => unknown;

/**
 * Reads by the first member that the result fits, strings first. If none fits, the first member that could
 * read it wins, and the schema reports why it is invalid.
 */
export function unionReader<Given>(
  options: Shape[],
  readerFor: (shape: Shape) => Reader<Given>,
  fieldOf: (given: Given, key: string) => unknown,
  plain: (given: Given) => unknown,
): Reader<Given> {
  const members = options
    .toSorted((a, b) => Number(takesText(b)) - Number(takesText(a)))
    .map((shape) => ({ read: readerFor(shape), fits: fitTest(shape), tags: tagsOf(shape) }));
  return (given, reading) => {
    let fallback: { value: unknown } | undefined;
    let refusals = 0;
    const tagged = members.filter(({ tags }) =>
      tags.every(([key, words]) => {
        const tag = fieldOf(given, key);
        return typeof tag === "object" ? tag === null : words.includes(String(tag));
      }),
    );
    for (const { read, fits } of tagged) {
      if (tagged.length === 1) return read(given, reading);
      const trial = new Reading(reading.maxDepth);
      const value = read(given, trial);
      if (trial.issues.length > 0) refusals++;
      else if (fits(value)) return value;
      else fallback ??= { value };
    }
    if (fallback) return fallback.value;
    return refusals > 0 ? reading.refuse("Fits none of the allowed forms", plain(given)) : plain(given);
  };
}

export function takesText({ kind }: Shape): boolean {
  return (
    kind.is === "string" || (kind.is === "choice" && kind.values.some((value) => typeof value === "string"))
  );
}

/** An object's required literal fields, which rule it in or out before anything deeper is read. */
function tagsOf({ kind }: Shape): [key: string, words: string[]][] {
  if (kind.is !== "object") return [];
  return [...kind.fields].flatMap(([key, field]) =>
    field.kind.is === "choice" &&
    !field.optional &&
    field.kind.values.every((value) => typeof value === "string")
      ? [[key, field.kind.values.map(String)]]
      : [],
  );
}

/** The app's callbacks may be slow or have effects, so a member that holds one is taken to fit. */
function fitTest({ schema }: Shape): (value: unknown) => boolean {
  return isPure(schema) ? (value) => z.safeParse(schema, value).success : () => true;
}
