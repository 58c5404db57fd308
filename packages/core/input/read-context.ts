import type { Issue } from "../errors/errors.ts";
import type { Shape } from "../schema/kinds.ts";
import { ParseFailure } from "./scalars.ts";

/** Where a reader is in the inputs, and what it could not read so far. */
export class ReadContext {
  readonly issues: Issue[] = [];
  readonly maxDepth: number;
  readonly #path: (string | number)[] = [];

  #choices: Map<object, Map<unknown, unknown>> | undefined;

  constructor(maxDepth: number) {
    this.maxDepth = maxDepth;
  }

  /** A reading whose issues do not count. */
  fork(): ReadContext {
    const fork = new ReadContext(this.maxDepth);
    this.#choices ??= new Map();
    fork.#choices = this.#choices;
    return fork;
  }

  /** A union chooses once for each value. Trying every member at every depth would take exponential time. */
  chooseOnce<Choice>(union: object, given: unknown, choose: () => Choice): Choice {
    this.#choices ??= new Map();
    const made = this.#choices.get(union) ?? new Map();
    this.#choices.set(union, made);
    if (!made.has(given)) made.set(given, choose());
    return made.get(given);
  }

  at<Raw>(step: string | number, read: Reader<Raw>, given: Raw): unknown {
    this.#path.push(step);
    const value = read(given, this);
    this.#path.pop();
    return value;
  }

  /** Notes an issue here. What was given stays in place, so that redaction still finds a secret. */
  addIssue(message: string, given: unknown): unknown {
    this.issues.push({ path: [...this.#path], message });
    return given;
  }

  valueOrIssue(value: unknown, given: unknown): unknown {
    return value instanceof ParseFailure ? this.addIssue(value.reason, given) : value;
  }
}

/** Turns what a caller gave into what its schema expects. Undefined stands for an absent value. */
export type Reader<Raw> = (given: Raw, context: ReadContext) => unknown;

/** Under a `catch`, what cannot be read goes on to the schema, which puts its fallback in. */
export function withCatch<Raw>(shape: Shape, read: Reader<Raw>): Reader<Raw> {
  return shape.hasCatch ? (given, context) => read(given, context.fork()) : read;
}
