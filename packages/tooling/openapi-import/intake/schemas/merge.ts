import type {
  Annotations,
  DocumentLocation,
  NumberShape,
  ObjectShape,
  Property,
  Resolved,
  Schema,
  Shape,
} from "../../model/index.ts";
import { plain } from "../../model/schema.ts";

/** What a schema is behind its references; undefined while that is still being read. */
export type ResolveSchema = (schema: Schema) => Resolved | undefined;

/** `schema`, with whatever `over` says of it. */
export function annotated(schema: Schema, over: Annotations): Schema {
  return {
    ...schema,
    title: over.title ?? schema.title,
    description: over.description ?? schema.description,
    nullable: over.nullable || schema.nullable,
    readOnly: over.readOnly || schema.readOnly,
    writeOnly: over.writeOnly || schema.writeOnly,
    deprecated: over.deprecated || schema.deprecated,
    default: over.default === undefined ? schema.default : over.default,
    examples: over.examples.length > 0 ? over.examples : schema.examples,
  };
}

/** The schema of what fits all of `parts`: one shape where they have one, and else their intersection. */
export function allOf(at: DocumentLocation, parts: Schema[], resolveSchema: ResolveSchema): Schema {
  const members = parts.filter(({ kind }) => kind !== "any");
  const remarks = parts.filter(({ kind }) => kind === "any");
  const [first = plain(at, { kind: "any" }), ...rest] = members;
  const merged = rest.reduce((a, b) => mergeSchemas(at, a, b, resolveSchema), first);
  return remarks.reduce(annotated, merged);
}

function mergeSchemas(at: DocumentLocation, a: Schema, b: Schema, resolveSchema: ResolveSchema): Schema {
  if (a.kind === "ref" && b.kind === "ref" && a.target === b.target) return annotated(a, b);
  const [left, right] = [resolveSchema(a), resolveSchema(b)];
  let shape: Shape | undefined;
  if (left?.kind === "object" && right?.kind === "object") {
    const named = [a, b].flatMap((each) => (each.kind === "ref" ? [each.target] : []));
    shape = {
      ...mergeObjects(left, right, resolveSchema),
      bases: [...new Set([...left.bases, ...named, ...right.bases])],
    };
  } else if (left?.kind === "array" && right?.kind === "array") {
    shape = {
      kind: "array",
      items: mergeNested(left.items, right.items, resolveSchema),
      minItems: tighter(Math.max, left.minItems, right.minItems),
      maxItems: tighter(Math.min, left.maxItems, right.maxItems),
      uniqueItems: left.uniqueItems || right.uniqueItems,
    };
  } else if (left && right) shape = mergeScalars(left, right);
  if (!shape || !left || !right) {
    const members = [a, b].flatMap((each) => (each.kind === "intersection" ? each.members : [each]));
    return plain(at, { kind: "intersection", members });
  }
  // What a base says of itself does not describe what is built on it.
  const own = shape.kind === "object" ? [a, b] : [left, right];
  const merged = own.reduce(annotated, plain(at, shape));
  return { ...merged, nullable: left.nullable && right.nullable };
}

function mergeObjects(a: ObjectShape, b: ObjectShape, resolveSchema: ResolveSchema): ObjectShape {
  const properties = new Map<string, Property>();
  for (const property of [...a.properties, ...b.properties]) {
    const earlier = properties.get(property.name);
    const required = property.required || earlier?.required === true;
    const schema = earlier ? mergeNested(earlier.schema, property.schema, resolveSchema) : property.schema;
    properties.set(property.name, { name: property.name, required, schema });
  }
  const additional = a.additional === false ? false : (b.additional ?? a.additional);
  return { kind: "object", properties: [...properties.values()], additional, bases: [] };
}

function mergeNested(a: Schema, b: Schema, resolveSchema: ResolveSchema): Schema {
  const isBare = (each: Schema): boolean =>
    each.kind === "object" && each.properties.length === 0 && each.additional === undefined;
  // A wrapper's `type: object` leaves the other as it is, with its name.
  if (isBare(a) && b.kind === "ref") return b;
  // Two references are not opened: each might hold the other, without end.
  return allOf(b.at, [a, b], a.kind === "ref" && b.kind === "ref" ? () => undefined : resolveSchema);
}

function mergeScalars(a: Shape, b: Shape): Shape | undefined {
  if (a.kind === "enum" && b.kind === "enum") {
    const values = a.values.filter((value) => b.values.includes(value));
    return values.length > 0 ? { kind: "enum", values } : undefined;
  }
  for (const [one, other] of [
    [a, b],
    [b, a],
  ] as const) {
    if (one.kind === "enum" && one.values.every((value) => typeof value === other.kind)) {
      return { kind: "enum", values: one.values };
    }
  }
  if (a.kind === "boolean" && b.kind === "boolean") return { kind: "boolean" };
  if (
    a.kind === "string" &&
    b.kind === "string" &&
    agree(a.pattern, b.pattern) &&
    agree(a.format, b.format)
  ) {
    return {
      kind: "string",
      format: a.format ?? b.format,
      pattern: a.pattern ?? b.pattern,
      minLength: tighter(Math.max, a.minLength, b.minLength),
      maxLength: tighter(Math.min, a.maxLength, b.maxLength),
    };
  }
  if (a.kind !== "number" || b.kind !== "number" || !agree(a.multipleOf, b.multipleOf)) return undefined;
  return {
    kind: "number",
    integer: a.integer || b.integer,
    format: a.format ?? b.format,
    multipleOf: a.multipleOf ?? b.multipleOf,
    ...sharedRange(a, b),
  };
}

/** The bounds of the numbers that are within both. */
export function sharedRange(a: NumberShape, b: NumberShape): Partial<NumberShape> {
  return {
    minimum: tighter(Math.max, a.minimum, b.minimum),
    maximum: tighter(Math.min, a.maximum, b.maximum),
    exclusiveMinimum: tighter(Math.max, a.exclusiveMinimum, b.exclusiveMinimum),
    exclusiveMaximum: tighter(Math.min, a.exclusiveMaximum, b.exclusiveMaximum),
  };
}

function agree(a: unknown, b: unknown): boolean {
  return a === undefined || b === undefined || a === b;
}

export function tighter(pick: (a: number, b: number) => number, a?: number, b?: number): number | undefined {
  return a === undefined || b === undefined ? (a ?? b) : pick(a, b);
}
