import { z } from "zod";
import type { ActionMiddleware } from "../action.ts";
import { didYouMean, editDistance } from "../nearest.ts";

/** Throws for a property that was probably meant as one of the fields. `implements` lets those through. */
export function refuseNearMisses(instance: object, fields: readonly string[]): void {
  for (const key of propertyNames(instance)) {
    const meant = fields.includes(key) ? undefined : fields.find((field) => isNearMiss(key, field));
    if (meant)
      throw new Error(`It has a field "${key}", which Nuncio would ignore. Did you mean "${meant}"?`);
  }
  const misplaced = fields.find(
    (field) => field !== "name" && Object.hasOwn(instance.constructor ?? {}, field),
  );
  if (misplaced)
    throw new Error(`Its "${misplaced}" is static, which Nuncio would ignore. Remove \`static\`.`);
}

function propertyNames(instance: object): string[] {
  const names = Object.keys(instance);
  for (let owner = Object.getPrototypeOf(instance); owner && owner !== Object.prototype; ) {
    // Methods with other names are the class's own business; getters stand for fields.
    const members = Object.entries(Object.getOwnPropertyDescriptors(owner));
    names.push(...members.filter(([, member]) => member.get).map(([name]) => name));
    owner = Object.getPrototypeOf(owner);
  }
  return names;
}

function isNearMiss(key: string, field: string): boolean {
  if (field === "name" || field === "run" || key.startsWith("_")) return false;
  const [a, b] = [stem(key), stem(field)];
  // One letter makes a short word into another real one (`mask`, `map`), so those must have the same letters.
  if (b.length < 5) return [...a].sort().join("") === [...b].sort().join("");
  return editDistance(a, b) <= (b.length >= 9 ? 2 : 1);
}

function stem(word: string): string {
  return word.toLowerCase().replaceAll("_", "").replace(/s$/, "");
}

/** Throws the first thing that is wrong with a value, with its place and the nearest known key. */
export function checkAgainst<S extends z.ZodType>(schema: S, value: unknown, place = ""): z.output<S> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new Error(parsed.error.issues.map((issue) => explain(issue, schema, place)).join("\n"));
}

function explain(issue: z.core.$ZodIssue, root: z.ZodType, place: string): string {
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

export const aFunction = <Fn>(): z.ZodType<Fn> =>
  z.custom<Fn>((value) => typeof value === "function", "Expected a function");

const HOOKS = ["guard", "around", "before"];

export const aMiddleware: z.ZodType<ActionMiddleware<never>> = z
  .custom<ActionMiddleware<never>>()
  .superRefine((value: unknown, context) => {
    const problem = middlewareProblem(value);
    if (problem) context.addIssue({ code: "custom", message: problem });
  });

function middlewareProblem(value: unknown): string | undefined {
  if (typeof value === "function")
    return `Expected a middleware, but got a function. Call it: ${value.name}(…)`;
  if (typeof value !== "object" || value === null) return `Expected a middleware, but got ${String(value)}`;
  const typo = Object.keys(value).find((key) => HOOKS.some((hook) => key !== hook && isNearMiss(key, hook)));
  if (typo) return `"${typo}" is not a hook.${didYouMean(typo, HOOKS)}`;
  const hooks = HOOKS.map((hook) => Reflect.get(value, hook)).filter((hook) => hook !== undefined);
  const isSound = hooks.length > 0 && hooks.every((hook) => typeof hook === "function");
  return isSound ? undefined : "Expected an object with a guard, around or before method";
}
