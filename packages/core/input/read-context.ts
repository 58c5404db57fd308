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

  /** A context for trying a reader. Its issues are not reported. */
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

  /** Records an issue at the current path. The raw value stays in place, so that redaction still finds a secret. */
  addIssue(message: string, given: unknown): unknown {
    this.issues.push({ path: [...this.#path], message });
    return given;
  }

  valueOrIssue(value: unknown, given: unknown): unknown {
    return value instanceof ParseFailure ? this.addIssue(value.reason, given) : value;
  }
}

/** Converts a raw input to the type that its schema expects. Undefined means that the value is absent. */
export type Reader<Raw> = (given: Raw, context: ReadContext) => unknown;

/** Under a `catch`, a value that cannot be read is passed to the schema, which uses its fallback. */
export function withCatch<Raw>(shape: Shape, read: Reader<Raw>): Reader<Raw> {
  return shape.hasCatch ? (given, context) => read(given, context.fork()) : read;
}
