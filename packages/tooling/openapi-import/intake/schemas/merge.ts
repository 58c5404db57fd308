import {
  annotated,
  type DocumentLocation,
  type ObjectShape,
  type Property,
  plain,
  type Resolved,
  type Schema,
  type Shape,
} from "../../model/index.ts";

/** What a schema is behind its references; undefined while that is still being read. */
export type ResolveSchema = (schema: Schema) => Resolved | undefined;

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
  // A choice between objects that require nothing and share no property only adds optional properties.
  const forms = left?.kind === "object" && b.kind === "union" ? b.members : [];
  const added = forms.flatMap((each) => (each.kind === "object" ? each.properties : [undefined]));
  const optional = new Set(added.flatMap((each) => (each?.required === false ? each.name : [])));
  if (added[0] && optional.size === added.length) return allOf(at, [a, ...forms], resolveSchema);
  let shape: Shape | undefined;
  if (left?.kind === "object" && right?.kind === "object") {
    const named = [a, b].flatMap((each) => (each.kind === "ref" ? [each.target] : []));
    shape = {
      ...mergeObjects(left, right, resolveSchema),
      bases: [...new Set([...left.bases, ...named, ...right.bases])],
    };
  } else if (left?.kind === "array" && right?.kind === "array") {
    const items = mergeNested(left.items, right.items, resolveSchema);
    shape = { ...sharedBounds(left, right), items };
  } else if (left && right) shape = mergeScalars(left, right);
  if (!shape || !left || !right) {
    const members = [a, b].flatMap((each) => (each.kind === "intersection" ? each.members : [each]));
    return plain(at, { kind: "intersection", members });
  }
  // What a base says of itself does not describe what is built on it.
  const own: Schema[] = shape.kind === "object" ? [a, b] : [left, right];
  const merged = own.reduce(annotated, { ...plain(at, shape), at });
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
  const [one, other] = b.kind === "enum" ? [b, a] : [a, b];
  if (one.kind === "enum") return one.values.every((value) => typeof value === other.kind) ? one : undefined;
  const isScalar = a.kind === b.kind && ["boolean", "string", "number"].includes(a.kind);
  return isScalar && !conflicts(a, b) ? sharedBounds(a, b) : undefined;
}

const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems"];
/** Of these, a value can be held to only one. */
const RULES = ["format", "pattern", "multipleOf"];

/** `own`, within the bounds of another shape of its kind, and with the rules that only the other has. */
export function sharedBounds<Own extends Shape>(own: Own, other: Shape): Own {
  const entries = [...LOWER_BOUNDS, ...UPPER_BOUNDS, ...RULES, "integer", "uniqueItems"].flatMap((key) => {
    const [mine, theirs] = [Reflect.get(own, key), Reflect.get(other, key)];
    if (theirs === undefined || mine === undefined) return theirs === undefined ? [] : [[key, theirs]];
    if (LOWER_BOUNDS.includes(key)) return [[key, Math.max(Number(mine), theirs)]];
    return [[key, UPPER_BOUNDS.includes(key) ? Math.min(Number(mine), theirs) : mine || theirs]];
  });
  return { ...own, ...Object.fromEntries(entries) };
}

/** Whether each has a rule of its own. The format of a number is only its width. */
export function conflicts(a: Shape, b: Shape): boolean {
  const rules = RULES.filter((key) => key !== "format" || a.kind !== "number");
  return rules.some((key) => new Set([Reflect.get(a, key), Reflect.get(b, key), undefined]).size > 2);
}
