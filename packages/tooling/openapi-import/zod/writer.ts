import { type Entry, indent, literal, multilineObject, object, quote } from "../../scaffold/index.ts";
import {
  type ArrayShape,
  type NamedSchema,
  type Note,
  type ObjectShape,
  type Property,
  resolved,
  type Schema,
} from "../model/index.ts";
import type { Components } from "./components.ts";
import { propertiesOnSide, type Side } from "./input-output-variants.ts";
import { bounds, enumCode, numberSchemaCode, type SchemaCode, stringCode } from "./scalars.ts";
import { hasSecretName, isMarkedSecret, SECRET_EXAMPLES } from "./secrets.ts";
import { isExclusive, overlaps, tagOf, type Union } from "./unions.ts";
import { fits } from "./value-fits-schema.ts";

/** A property or an input. */
export interface Field extends Property {
  side: Side;
}

interface SchemaUsage {
  /** A last call, such as the one that makes it optional. */
  tail?: string;
  isSecret?: boolean;
  meta?: Entry[];
}

/** Writes the Zod code. */
export class ZodWriter {
  readonly #notes: Note[];
  /** In the file of the named schemas, the rank of the one being written: later ones are not declared yet. */
  rank: number | undefined;
  readonly #components: Components;

  constructor(components: Components, notes: Note[]) {
    this.#notes = notes;
    this.#components = components;
  }

  schema(schema: Schema, side: Side, use: SchemaUsage = {}): string {
    const { code, meta = [] } = this.#shape(schema, side);
    const isSecret = use.isSecret || isMarkedSecret(schema);
    if (isSecret && schema.examples.length > 0) this.#note(schema, SECRET_EXAMPLES);
    const nullable = schema.nullable && schema.kind !== "any" ? `${code}.nullable()` : code;
    const { title, description, readOnly, deprecated } = schema;
    const examples = !isSecret && schema.examples.length > 0 && schema.examples;
    const own = Object.entries({ title, description, examples, readOnly, deprecated });
    const annotations = own.flatMap(([key, value]): Entry[] => (value ? [[key, literal(value)]] : []));
    const entries = [...(use.meta ?? []), ...annotations, ...meta];
    const [first, second] = entries;
    const isDescription = first?.[0] === "description" && !second;
    const said = isDescription ? `.describe(${first[1]})` : first ? `.meta(${object(entries)})` : "";
    return `${isSecret ? `secret(${nullable})` : nullable}${use.tail ?? ""}${said}`;
  }

  /** An object of these fields, which takes whole from `bases` what it shares with them. */
  object(
    fields: Field[],
    bases: readonly NamedSchema[],
    rest: ObjectShape["additional"],
    side: Side,
  ): string {
    const own = new Map(fields.map((field) => [field.name, this.#field(field)]));
    const spreads: string[] = [];
    for (const base of bases.filter((each) => this.#isPlainObject(each))) {
      const shared = base.schema.kind === "object" ? propertiesOnSide(side, base.schema.properties) : [];
      const same = shared.filter((each) => own.get(each.name) === this.#field({ ...each, side }));
      if (same.length === 0 || !shared.every(({ name }) => own.has(name))) continue;
      for (const { name } of same) own.delete(name);
      spreads.push(`...${this.#name(base, side)}.shape,`);
    }
    const listed = own.size > 0 ? multilineObject([...own]).slice(2, -2) : "";
    const shape = spreads.length > 0 ? `{\n${indent(spreads.join("\n"))}\n${listed}}` : object([...own]);
    if (typeof rest === "object") return `z.object(${shape}).catchall(${this.schema(rest, side)})`;
    // An output drops what it does not declare, where refusing it would fail the call.
    const kind =
      rest === true ? "looseObject" : rest === false && side !== "output" ? "strictObject" : "object";
    return `z.${kind}(${shape})`;
  }

  #field({ name, required, schema, side }: Field): string {
    const isSecret = hasSecretName({ name, schema });
    if (required) return this.schema(schema, side, { isSecret });
    const usual = side === "input" ? resolved(schema).default : undefined;
    const isUsable = usual !== undefined && fits(usual, schema);
    if (usual !== undefined && !isUsable)
      this.#note(schema, "Its default does not fit its schema, and is left out.");
    if (!isUsable) return this.schema(schema, side, { isSecret, tail: ".optional()" });
    const value = literal(usual);
    // An object must pass through its schema, to get the defaults of its own fields.
    const method = typeof usual === "object" && value.includes("{") ? "prefault" : "default";
    return this.schema(schema, side, { isSecret, tail: `.${method}(${value})` });
  }

  #shape(schema: Schema, side: Side): SchemaCode {
    switch (schema.kind) {
      case "ref": {
        const name = this.#name(schema.target, side);
        return { code: this.#isDeclared(schema.target) ? name : `z.lazy(() => ${name})` };
      }
      case "string":
        if (schema.format === "binary" && side !== "output") return { code: "z.file()" };
        return stringCode(schema);
      case "number":
        return numberSchemaCode(schema);
      case "enum":
        return { code: enumCode(schema.values) };
      case "any":
        return { code: "z.unknown()" };
      case "array":
        return this.#array(schema, side);
      case "object":
        return { code: this.#object(schema, side) };
      case "union":
        return { code: this.#union(schema, side) };
      case "intersection": {
        const members = schema.members.map((each) => this.schema(each, side));
        return { code: members.reduce((all, each) => `${all}.and(${each})`) };
      }
      default:
        return { code: `z.${schema.kind}()` };
    }
  }

  #array({ items, minItems, maxItems, uniqueItems }: ArrayShape, side: Side): SchemaCode {
    const code = `z.array(${this.schema(items, side)})${bounds({ min: minItems || undefined, max: maxItems })}`;
    if (!uniqueItems) return { code };
    const isScalar = ["string", "number", "boolean", "enum"].includes(resolved(items).kind);
    const values = isScalar ? "items" : "items.map((item) => JSON.stringify(item))";
    const check = `(items) => new Set(${values}).size === items.length, "Expected no item twice"`;
    return { code: `${code}.refine(${check})`, meta: [["uniqueItems", "true"]] };
  }

  #object(schema: Schema & ObjectShape, side: Side): string {
    const { properties, additional, bases } = schema;
    if (properties.length === 0 && additional !== false) {
      return `z.record(z.string(), ${typeof additional === "object" ? this.schema(additional, side) : "z.unknown()"})`;
    }
    const fields = propertiesOnSide(side, properties).map((property) => ({ ...property, side }));
    // Other keys would let through just those that this side leaves out.
    const hides = additional && fields.length < properties.length && side === "output";
    if (hides)
      this.#note(schema, "Results leave out its additional properties, so that no writeOnly one can leave.");
    return this.object(fields, bases, hides ? undefined : additional, side);
  }

  #union(union: Union, side: Side): string {
    const tag = tagOf(union);
    const list = (write: (member: Schema) => string): string => `[${union.members.map(write).join(", ")}]`;
    const plain = (member: Schema): string => this.schema(member, side);
    if (tag !== undefined && union.members.every((member) => this.#hasShape(member))) {
      return `z.discriminatedUnion(${quote(tag)}, ${list(plain)})`;
    }
    const hasObjects = overlaps(union.members);
    if (isExclusive(union)) return `z.${hasObjects ? "xor" : "union"}(${list(plain)})`;
    if (union.exclusive)
      this.#note(union, "Members of its oneOf may overlap, so a value that fits several is taken too.");
    // The first member that fits would otherwise drop the fields of the others.
    const keepsAll = (member: Schema): boolean => {
      const whole = resolved(member);
      const strips = whole.kind === "object" && whole.additional === undefined && whole.properties.length > 0;
      return hasObjects && side !== "output" && strips && this.#hasShape(member);
    };
    const loose = (member: Schema): string =>
      member.kind === "object"
        ? plain({ ...member, additional: true })
        : this.schema({ ...member, description: resolved(member).description }, side, { tail: ".loose()" });
    return `z.union(${list((member) => (keepsAll(member) ? loose(member) : plain(member)))})`;
  }

  /** Whether tsc knows it as a `ZodObject`. */
  #hasShape(schema: Schema): boolean {
    if (schema.nullable) return false;
    if (schema.kind === "ref") return !schema.target.recursive && this.#hasShape(schema.target.schema);
    return schema.kind === "object" && schema.properties.length > 0;
  }

  #isPlainObject(named: NamedSchema): boolean {
    return (
      !named.recursive && this.#isDeclared(named) && this.#hasShape(named.schema) && !named.schema.writeOnly
    );
  }

  #isDeclared(named: NamedSchema): boolean {
    return this.rank === undefined || this.#components.of(named, "output").rank < this.rank;
  }

  #name(named: NamedSchema, side: Side): string {
    const component = this.#components.of(named, side);
    this.#components.asked.add(component);
    return component.exportName;
  }

  #note({ at }: Schema, message: string): void {
    this.#notes.push({ kind: "unexpressed", at, message });
  }
}
