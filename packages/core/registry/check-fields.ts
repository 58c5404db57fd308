import { z } from "zod";
import type { ActionMiddleware } from "../actions/action.ts";
import { didYouMean, editDistance } from "../errors/did-you-mean.ts";
import { ErrorType, messageOf } from "../errors/errors.ts";

/** Throws for a property that was probably meant as one of the fields. `implements` lets those through. */
export function refuseMisspeltFields(instance: object, fields: readonly string[]): void {
  const { values, methods } = memberNames(instance);
  // Any method is allowed, unless its name is one typo away from a long field that the class does not have.
  const missing = fields.filter((field) => field.length >= MIN_METHOD_TYPO_LENGTH && !(field in instance));
  for (const key of [...values, ...methods]) {
    if (fields.includes(key)) continue;
    const meant = (values.includes(key) ? fields : missing).find((field) => isNearMiss(key, field));
    if (meant)
      throw new Error(`It has a field "${key}", which Nuncio would ignore. Did you mean "${meant}"?`);
  }
  const misplaced = fields.find(
    (field) => field !== "name" && !(field in instance) && Object.hasOwn(instance.constructor ?? {}, field),
  );
  if (misplaced)
    throw new Error(`Its "${misplaced}" is static, which Nuncio would ignore. Remove \`static\`.`);
}

const MIN_METHOD_TYPO_LENGTH = 8;

/** Getters count as fields. */
function memberNames(instance: object): { values: string[]; methods: string[] } {
  const values = Object.keys(instance);
  const methods: string[] = [];
  for (let owner = Object.getPrototypeOf(instance); owner && owner !== Object.prototype; ) {
    for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      (member.get ? values : methods).push(name);
    }
    owner = Object.getPrototypeOf(owner);
  }
  return { values, methods };
}

function isNearMiss(key: string, field: string): boolean {
  if (field === "name" || field === "run" || key.startsWith("_")) return false;
  if (stem(key) === stem(field)) return true;
  const [a, b] = [key.toLowerCase().replaceAll("_", ""), field.toLowerCase()];
  // Typos are rare in a first letter, and a change there makes real words: `terror`, `round`, `cmp`.
  if (a[0] !== b[0]) return false;
  // So does one letter in a short word (`map`, `tank`), which must therefore have the same letters.
  if (b.length < 5) return editDistance(a, b) === 1 && [...a].sort().join("") === [...b].sort().join("");
  const maxEdits = b.length >= 9 && a.startsWith(b.slice(0, 3)) ? 2 : 1;
  return Math.min(editDistance(a, b), editDistance(a, stem(b))) <= maxEdits;
}

function stem(word: string): string {
  return word.toLowerCase().replaceAll("_", "").replace(/s$/, "");
}

/** Throws the first thing that is wrong with a value, with its place and the nearest known key. */
export function parseOptions<S extends z.ZodType>(schema: S, value: unknown, place = ""): z.output<S> {
  // Most are checked once, and Zod's code generation would cost more than it saves.
  const parsed = schema.safeParse(value, { jitless: true });
  if (parsed.success) return parsed.data;
  throw new Error(parsed.error.issues.map((issue) => describeIssue(issue, schema, place)).join("\n"));
}

function describeIssue(issue: z.core.$ZodIssue, root: z.ZodType, place: string): string {
  const path = [...(place ? [place] : []), ...issue.path.map(String)];
  if (issue.code !== "unrecognized_keys")
    return path.length ? `${path.join(".")}: ${issue.message}` : issue.message;
  const known = keysAt(root, issue.path);
  const hint = (key: string): string => didYouMean(key, known) || ` The keys there are ${known.join(", ")}.`;
  return issue.keys.map((key) => `"${[...path, key].join(".")}" is not a known key.${hint(key)}`).join("\n");
}

function keysAt(schema: unknown, path: PropertyKey[]): string[] {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodPrefault || schema instanceof z.ZodDefault) {
    return keysAt(schema.unwrap(), path);
  }
  const [step, ...rest] = path;
  if (schema instanceof z.ZodArray) return keysAt(schema.element, rest);
  if (schema instanceof z.ZodRecord) return keysAt(schema.valueType, rest);
  if (!(schema instanceof z.ZodObject)) return [];
  return step === undefined ? Object.keys(schema.shape) : keysAt(schema.shape[String(step)], rest);
}

export const functionSchema = <Fn>(): z.ZodType<Fn> =>
  z.custom<Fn>((value) => typeof value === "function", "Expected a function");

const HOOKS = ["guard", "around", "before"];

const middlewareDocsSchema = z
  .strictObject({
    signedIn: z.boolean().optional(),
    scopes: z.array(z.string()).optional(),
    security: z.array(z.record(z.string(), z.array(z.string()))).optional(),
    errors: z.array(z.enum(ErrorType)).optional(),
    headers: z.record(z.string(), z.string()).optional(),
  })
  .optional();

export const middlewareSchema: z.ZodType<ActionMiddleware<never>> = z
  .custom<ActionMiddleware<never>>()
  .superRefine((value: unknown, context) => {
    const problem = middlewareProblem(value);
    if (problem) context.addIssue({ code: "custom", message: problem });
  });

function middlewareProblem(value: unknown): string | undefined {
  if (typeof value === "function")
    return `Expected a middleware, but got a function. Call it: ${value.name}(…)`;
  if (typeof value !== "object" || value === null) return `Expected a middleware, but got ${String(value)}`;
  const { values, methods } = memberNames(value);
  const missing = HOOKS.filter((hook) => !(hook in value));
  const typo = [...values, ...methods].find(
    (key) => missing.some((hook) => isNearMiss(key, hook)) && typeof Reflect.get(value, key) === "function",
  );
  if (typo) return `"${typo}" is not a hook.${didYouMean(typo, HOOKS)}`;
  const hooks = HOOKS.map((hook) => Reflect.get(value, hook)).filter((hook) => hook !== undefined);
  const isValid = hooks.length > 0 && hooks.every((hook) => typeof hook === "function");
  if (!isValid) return "Expected an object with a guard, around or before method";
  try {
    if ("openapi" in value) parseOptions(middlewareDocsSchema, value.openapi, "openapi");
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
