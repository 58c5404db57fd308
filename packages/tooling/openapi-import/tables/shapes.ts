import { isPasswordName } from "../../scaffold/index.ts";
import { children, type Json, type Property, type Resolved, resolved, type Schema } from "../model/index.ts";
import { fits } from "../zod/value-fits-schema.ts";

export type Scalar = "string" | "number" | "boolean";

/** The one JavaScript type of a schema's values, null aside. */
export function scalarOf(schema: Schema): Scalar | undefined {
  const shape = resolved(schema);
  if (shape.kind === "string") return shape.format === "binary" ? undefined : "string";
  if (shape.kind === "number" || shape.kind === "boolean") return shape.kind;
  if (shape.kind !== "enum") return undefined;
  const types = ["string", "number", "boolean"] as const;
  return types.find((type) => shape.values.every((value) => typeof value === type));
}

export function formatOf(schema: Schema): string | undefined {
  const shape = resolved(schema);
  return shape.kind === "string" || shape.kind === "number" ? shape.format : undefined;
}

/** The schema's default, unless the schema itself would refuse it. */
export function defaultOf(schema: Schema): Json | undefined {
  const value = resolved(schema).default;
  return value !== undefined && value !== null && fits(value, schema) ? value : undefined;
}

export function isPassword({ name, schema }: Pick<Property, "name" | "schema">): boolean {
  if (resolved(schema).kind !== "string") return false;
  return formatOf(schema) === "password" || isPasswordName(name);
}

export function isFile(schema: Schema): boolean {
  return schema.kind === "string" && schema.format === "binary";
}

/** The schema, and all that are inside it. */
export function partsOf(schema: Schema): Resolved[] {
  const parts = new Set([schema]);
  for (const part of parts) for (const child of children(resolved(part))) parts.add(child);
  return [...parts].map(resolved);
}

/** Whether what is sent as `sent` has the shape to be returned as `returned`. Intake has already tightened its bounds. */
export function canBeReturnedAs(returned: Schema, sent: Schema, seen: [Schema, Schema][] = []): boolean {
  if (seen.some(([a, b]) => a === returned && b === sent)) return true;
  seen.push([returned, sent]);
  const [wide, narrow] = [resolved(returned), resolved(sent)];
  const inner = (a: Schema, b: Schema): boolean =>
    (!resolved(b).nullable || fits(null, a)) && canBeReturnedAs(a, b, seen);

  if (wide.kind === "any") return true;
  if (narrow.kind === "enum") return narrow.values.every((value) => fits(value, wide));
  if (wide.kind === "array") return narrow.kind === "array" && inner(wide.items, narrow.items);
  if (wide.kind === "object") {
    if (narrow.kind !== "object") return false;
    return wide.properties.every(({ name, required, schema }) => {
      if (resolved(schema).writeOnly) return true;
      const given = narrow.properties.find((each) => each.name === name && !resolved(each.schema).readOnly);
      return given ? (given.required || !required) && inner(schema, given.schema) : !required;
    });
  }
  if (wide.kind === "union" || wide.kind === "intersection") {
    if (narrow.kind !== wide.kind)
      return wide.kind === "union" && wide.members.some((each) => inner(each, sent));
    // A member is tightened to the one in its place. An enum needs no tightening, so any member may take it.
    const places = narrow.members.map((each, index) => (each.kind === "enum" ? wide : wide.members[index]));
    return narrow.members.every((each, index) => places[index] && inner(places[index], each));
  }
  return wide.kind === narrow.kind;
}
