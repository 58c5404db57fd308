export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Where something is in the document, for people: `paths["/pets"].get`, after the file if it is another. */
export type DocumentLocation = string;

/** What any schema may say. On a `ref`, what its target says is not repeated: see `resolved`. */
export interface Annotations {
  at: DocumentLocation;
  title?: string | undefined;
  description?: string | undefined;
  nullable: boolean;
  readOnly: boolean;
  writeOnly: boolean;
  deprecated: boolean;
  /** As written: it may not fit the schema. So may the examples. */
  default?: Json | undefined;
  examples: Json[];
}

export interface Property {
  /** Any text. */
  name: string;
  required: boolean;
  schema: Schema;
}

export interface StringShape {
  kind: "string";
  /** A file is `binary`, in 3.1 too. */
  format?: string | undefined;
  minLength?: number | undefined;
  maxLength?: number | undefined;
  /** `new RegExp(pattern)` accepts it. */
  pattern?: string | undefined;
}

/** Bounds are finite, and exclusive ones are numbers, in 3.0 too. */
export interface NumberShape {
  kind: "number";
  integer: boolean;
  format?: string | undefined;
  minimum?: number | undefined;
  maximum?: number | undefined;
  exclusiveMinimum?: number | undefined;
  exclusiveMaximum?: number | undefined;
  multipleOf?: number | undefined;
}

export interface ArrayShape {
  kind: "array";
  items: Schema;
  minItems?: number | undefined;
  maxItems?: number | undefined;
  uniqueItems: boolean;
}

/** An `allOf` of objects is one of these, with the properties of all its members. */
export interface ObjectShape {
  kind: "object";
  properties: Property[];
  /** `additionalProperties`; undefined where the document does not say. */
  additional?: Schema | boolean | undefined;
  /** The named schemas that `allOf` merged into it. */
  bases: NamedSchema[];
}

export type Shape =
  | StringShape
  | NumberShape
  | ArrayShape
  | ObjectShape
  | { kind: "boolean" }
  | { kind: "null" }
  | { kind: "any" }
  /** `enum` or `const`: at least one value, none twice. A null among them became `nullable`. */
  | { kind: "enum"; values: (string | number | boolean)[] }
  /** `oneOf` (exclusive), `anyOf`, or a list of types: at least two members. */
  | { kind: "union"; members: Schema[]; exclusive: boolean; discriminator?: string | undefined }
  /** An `allOf` that could not be merged: at least two members. */
  | { kind: "intersection"; members: Schema[] };

export type Resolved = Annotations & Shape;

/** A tree. Every cycle goes through a `ref`, and through a property or an array's items. */
export type Schema = Resolved | (Annotations & { kind: "ref"; target: NamedSchema });

/** A schema of `components`, or any other that a `$ref` points at. */
export interface NamedSchema {
  /** As the document has it: any text. */
  name: string;
  /** Free identifiers: `petSchema` and `Pet`. Adding a suffix to the first, as in `petSchemaInput`, is safe. */
  exportName: string;
  typeName: string;
  schema: Schema;
  /** Whether it leads back to itself. */
  recursive: boolean;
}

/** `schema`, with whatever `over` says of it. */
export function annotated<Given extends Schema>(schema: Given, over: Annotations): Given {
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

/** The schema behind any references, with what they add to it. */
export function resolved(schema: Schema): Resolved {
  return schema.kind === "ref" ? annotated(resolved(schema.target.schema), schema) : schema;
}

export function propertiesOf(schema: Schema): Property[] {
  const shape = resolved(schema);
  return shape.kind === "object" ? shape.properties : [];
}

/** Equal for `FriendlyName` and `friendly_name`, as a request and a response may spell one field. */
export function bareName(name: string): string {
  return name.replace(/[_-]/g, "").toLowerCase();
}

export function byName<Item extends { name: string }>(
  items: readonly Item[],
  name: string,
): Item | undefined {
  const bare = bareName(name);
  return items.find((each) => each.name === name) ?? items.find((each) => bareName(each.name) === bare);
}

/** The schemas directly inside one. It does not follow a reference. */
export function children(schema: Schema): Schema[] {
  if (schema.kind === "array") return [schema.items];
  if (schema.kind === "union" || schema.kind === "intersection") return schema.members;
  if (schema.kind !== "object") return [];
  const others = typeof schema.additional === "object" ? [schema.additional] : [];
  return [...schema.properties.map((property) => property.schema), ...others];
}

export function unannotated(at: DocumentLocation): Annotations {
  return { at, nullable: false, readOnly: false, writeOnly: false, deprecated: false, examples: [] };
}

/** A schema that the document implies and does not write. */
export function plain(at: DocumentLocation, shape: Shape): Resolved {
  return { ...unannotated(at), ...shape };
}

export function plainObject(at: DocumentLocation, properties: Property[]): Resolved {
  return plain(at, { kind: "object", properties, bases: [] });
}
