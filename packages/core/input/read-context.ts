import type { Issue } from "../errors/errors.ts";
import type { Shape } from "../schema/kinds.ts";
import { Unreadable } from "./scalars.ts";

/** Where a reader is in the inputs, and what it could not read so far. */
export class Reading {
  readonly issues: Issue[] = [];
  readonly maxDepth: number;
  readonly #path: (string | number)[] = [];

  #choices: Map<object, Map<unknown, unknown>> | undefined;

  constructor(maxDepth: number) {
    this.maxDepth = maxDepth;
  }

  /** A reading whose issues do not count. */
  trial(): Reading {
    const trial = new Reading(this.maxDepth);
    this.#choices ??= new Map();
    trial.#choices = this.#choices;
    return trial;
  }

  /** A union chooses once for each value. Trying every member at every depth would take exponential time. */
  once<Choice>(union: object, given: unknown, choose: () => Choice): Choice {
    this.#choices ??= new Map();
    const made = this.#choices.get(union) ?? new Map();
    this.#choices.set(union, made);
    if (!made.has(given)) made.set(given, choose());
    return made.get(given);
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

/** Under a `catch`, what cannot be read goes on to the schema, which puts its fallback in. */
export function forgiving<Given>(shape: Shape, read: Reader<Given>): Reader<Given> {
  return shape.forgiving ? (given, reading) => read(given, reading.trial()) : read;
}
