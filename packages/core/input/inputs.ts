import { z } from "zod";
import { type Issue, invalidInputs } from "../errors/errors.ts";
import type { Shape } from "../schema/kinds.ts";
import { type Parsed, parserFor } from "../schema/parser.ts";
import { shapeOf } from "../schema/shape.ts";
import { definition, fieldNames } from "../schema/tree.ts";
import type { Redactor } from "../secrets/mask.ts";
import { redactorFor } from "../secrets/redact.ts";
import { containsSecret } from "../secrets/secret.ts";
import { ReadContext, type Reader } from "./read-context.ts";
import { jsonReaderFor, needsConversion } from "./read-json.ts";
import { textReaderFor } from "./read-text.ts";
import { TextTree } from "./text-tree.ts";

/** A call's inputs as they arrived. Where two of these have a key, the later wins. */
export interface RawInput {
  json?: Record<string, unknown> | undefined;
  text?: TextTree | undefined;
  /** A route's parameters. They are written into `json`, so it must be this call's own. */
  path?: { names: readonly string[]; values: readonly string[] } | undefined;
}

/** Inputs in the types that the schema expects, not yet validated. */
export interface ReadInputs {
  values: Record<string, unknown>;
  issues: readonly Issue[];
}

const NO_INPUTS = z.object({});
const NO_ISSUES: readonly Issue[] = [];
/** A body of 100,000 bad items must not be answered with as many issues. */
const MAX_ISSUES_PER_INPUT = 100;

/** Everything that depends only on an action's `inputs`, computed once. */
export class Inputs {
  readonly fields: ReadonlyMap<string, Shape>;
  /** Whether keys that are not fields mean something to the schema. */
  readonly takesOtherKeys: boolean;
  /** The shape of the values under those keys. */
  readonly rest: Shape | undefined;
  readonly hasSecrets: boolean;
  readonly redact: Redactor;
  readonly #readText: Reader<TextTree>;
  /** For a route's parameters. A field that takes any text as it is has none. */
  readonly #readField: ReadonlyMap<string, Reader<TextTree>>;
  readonly #readJson: Reader<unknown> | undefined;
  readonly #parse: (value: unknown) => Parsed | Promise<Parsed>;
  readonly #maxDepth: number;
  readonly #names: ReadonlySet<string>;

  constructor(schema: z.ZodType = NO_INPUTS, maxDepth: number) {
    const shape = shapeOf(schema, "in");
    if (shape.kind.is !== "object") throw new Error("`inputs` must be a Zod object: z.object({ … }).");
    const { fields, rest } = shape.kind;
    const marked = [...fields].map(([key, field]) => [key, { ...field, secret: true }] as const);
    this.fields = shape.secret ? new Map(marked) : fields;
    this.takesOtherKeys = rest !== undefined && definition(rest.schema).type !== "never";
    this.rest = rest;
    this.hasSecrets = containsSecret(schema);
    this.redact = redactorFor(shape);
    this.#readText = textReaderFor(shape);
    this.#readField = new Map(
      [...fields].flatMap(([key, field]) =>
        field.kind.is === "string" && !field.converted ? [] : [[key, textReaderFor(field)]],
      ),
    );
    this.#readJson = needsConversion(shape) ? jsonReaderFor(shape) : undefined;
    this.#parse = parserFor(schema);
    this.#maxDepth = maxDepth;
    this.#names = fieldNames(schema);
  }

  /**
   * The text of every secret in these inputs. One that is the name of a field, as the password "password" is,
   * is left out: masking that word in messages would reveal it.
   */
  secretsIn(values: unknown[]): Set<string> {
    const found = new Set<string>();
    if (this.hasSecrets) for (const value of values) this.redact(value, found);
    return found.difference(this.#names);
  }

  read({ json, text, path }: RawInput): ReadInputs {
    const given =
      text?.children || this.#readJson
        ? this.#readBoth(json, text, path)
        : { values: json ?? {}, issues: NO_ISSUES };
    if (path) this.#readPath(path, given);
    return given;
  }

  #readBoth(json: RawInput["json"], text: TextTree | undefined, path: RawInput["path"]): ReadInputs {
    const context = new ReadContext(this.#maxDepth);
    if (path) for (const name of path.names) text?.children?.delete(name);
    if (!json && !this.#readJson && text)
      return { values: this.#readText(text, context) as ReadInputs["values"], issues: context.issues };
    let values = { ...json };
    for (const key of [...(text?.children?.keys() ?? []), ...(path?.names ?? [])]) {
      if (key in values) delete values[key];
    }
    // Both readers return an object for an object.
    if (this.#readJson) values = this.#readJson(values, context) as ReadInputs["values"];
    if (text?.children) Object.assign(values, this.#readText(text, context));
    return { values, issues: context.issues };
  }

  #readPath({ names, values: texts }: NonNullable<RawInput["path"]>, given: ReadInputs): void {
    for (let index = 0; index < names.length; index++) {
      const name = names[index] ?? "";
      const text = texts[index] ?? "";
      const read = this.#readField.get(name);
      if (!read) {
        given.values[name] = text;
        continue;
      }
      const context = new ReadContext(this.#maxDepth);
      const value = context.at(name, read, TextTree.of(text));
      if (value === undefined) delete given.values[name];
      else given.values[name] = value;
      if (context.issues.length > 0) given.issues = [...given.issues, ...context.issues];
    }
  }

  /** Returns what `run` receives, or throws `VALIDATION` with every issue. */
  validate(given: ReadInputs): unknown {
    const parsed = this.#parse(given.values);
    return parsed instanceof Promise
      ? parsed.then(this.#dataOrThrow.bind(this, given))
      : this.#dataOrThrow(given, parsed);
  }

  #dataOrThrow(given: ReadInputs, parsed: Parsed): unknown {
    if (parsed.success && given.issues.length === 0) return parsed.data;
    throw this.#validationError(given, parsed);
  }

  #validationError(given: ReadInputs, parsed: Parsed): Error {
    const unread = new Set(given.issues.map((issue) => issue.path.join("\0")));
    const invalid = (parsed.error?.issues ?? []).map(toIssue).filter(({ path }) => {
      return !path.some((_, depth) => unread.has(path.slice(0, depth + 1).join("\0")));
    });
    const byInput = Map.groupBy([...given.issues, ...invalid], (issue) => issue.path[0]);
    const order = new Set([...this.fields.keys(), ...byInput.keys()]);
    return invalidInputs([...order].flatMap((key) => byInput.get(key)?.slice(0, MAX_ISSUES_PER_INPUT) ?? []));
  }
}

function toIssue(issue: z.core.$ZodIssue): Issue {
  const isMissing = issue.code === "invalid_type" && issue.message.endsWith("received undefined");
  return {
    path: issue.path.map((step) => (typeof step === "number" ? step : String(step))),
    message: isMissing ? "Required" : issue.message,
  };
}
