import { z } from "zod";
import { definition, inputForms, isSecret, lazyTarget, type Schema } from "../../core/index.ts";
import { annotations, defaultOf } from "./annotations.ts";
import { type Definitions, type JsonSchema, orNull } from "./definitions.ts";
import { NAME_HINT, type NameHint } from "./name-hints.ts";
import { callerSideOf, mayBeAbsent, type Side } from "./presence.ts";
import { scalar } from "./scalars.ts";

type Slot = ReturnType<Definitions["reserve"]>;

interface Options {
  isSecret?: boolean;
  /** If given, each schema that could be a component carries its hint, which the caller must remove. */
  hintFor?: ((schema: Schema) => NameHint | undefined) | undefined;
}

/** The kinds of schema that a generated client has a type for. */
const NAMEABLE = ["object", "union", "intersection", "enum"];

/**
 * Describes Zod schemas as their values travel in JSON, which `z.toJSONSchema` does not: it knows nothing of
 * dates and bigints as strings, of secrets, or of rows given by id. A schema that is recursive or has an `id`
 * goes into `definitions`, once.
 *
 * `z.json()` is any value, and `zIdOrModel` is its id. In outputs, a set is an array and a map is an object. A secret
 * input is `writeOnly`, and its allowed values are left out.
 */
export class JsonSchemaConverter {
  readonly #side: Side;
  readonly #definitions: Definitions;
  readonly #isSecret: boolean;
  readonly #hintFor: Options["hintFor"];
  readonly #slots = new Map<Schema, Slot>();
  readonly #inProgress = new Set<Schema>();
  #secrets: JsonSchemaConverter | undefined;

  constructor(side: Side, definitions: Definitions, { isSecret = false, hintFor }: Options = {}) {
    this.#side = side;
    this.#definitions = definitions;
    this.#isSecret = isSecret;
    this.#hintFor = hintFor;
  }

  of(schema: Schema, secret: boolean = isSecret(schema)): JsonSchema {
    if (!secret) return this.#named(schema);
    // All that is inside a secret is described apart, with no defaults, examples or lists of values.
    this.#secrets ??= this.#isSecret
      ? this
      : new JsonSchemaConverter(this.#side, this.#definitions, { isSecret: true, hintFor: this.#hintFor });
    const json = this.#secrets.#named(schema);
    const isText = [json["type"]].flat().includes("string") && json["format"] !== "binary";
    return {
      ...json,
      ...(isText && { format: "password" }),
      ...(this.#side === "input" && { writeOnly: true }),
    };
  }

  #named(schema: Schema): JsonSchema {
    const meta = z.globalRegistry.get(schema);
    const id = meta?.id ?? meta?.["originalId"];
    const known = this.#slots.get(schema);
    if (known) return { $ref: known.$ref };
    if (this.#inProgress.has(schema)) return { $ref: this.#reserve(schema, "Recursive").$ref };
    if (typeof id === "string") this.#reserve(schema, id);
    this.#inProgress.add(schema);
    const json: JsonSchema = { ...this.#structure(schema), ...annotations(schema, this.#isSecret) };
    this.#inProgress.delete(schema);
    const slot = this.#slots.get(schema);
    const isNameable = slot || (!this.#isSecret && NAMEABLE.includes(definition(schema).type));
    const hint = isNameable && this.#hintFor?.(schema);
    if (hint) json[NAME_HINT] = hint;
    slot?.define(json);
    return slot ? { $ref: slot.$ref } : json;
  }

  #reserve(schema: Schema, name: string): Slot {
    const suffix = this.#side === "input" ? this.#definitions.inputSuffix : "";
    const slot = this.#definitions.reserve(name.endsWith(suffix) ? name : name + suffix);
    this.#slots.set(schema, slot);
    return slot;
  }

  #structure(schema: Schema): JsonSchema {
    const side = this.#side;
    const form = side === "input" ? inputForms.get(schema) : undefined;
    if (form) return this.of(form.documented ?? form.as);
    const def = definition(schema);
    switch (def.type) {
      case "object":
        return this.#object(def.shape, def.catchall);
      case "record":
        return this.#record(def);
      case "array":
        return { type: "array", items: this.#item(def.element), ...lengthOf(def.checks) };
      case "set":
        if (side === "input") return scalar(schema, side, this.#isSecret);
        return { type: "array", items: this.#item(def.valueType), ...lengthOf(def.checks) };
      case "map":
        if (side === "input") return scalar(schema, side, this.#isSecret);
        return { type: "object", additionalProperties: this.of(def.valueType) };
      case "tuple":
        return {
          type: "array",
          ...(def.items.length > 0 && { prefixItems: def.items.map((item) => this.#item(item)) }),
          minItems: def.items.findLastIndex((item) => !mayBeAbsent(item, side)) + 1,
          ...(def.rest ? { items: this.#item(def.rest) } : { maxItems: def.items.length }),
        };
      case "union": {
        const options = def.options.map((option) => this.of(option));
        if (options.length === 0) return { not: {} };
        const isExclusive = "discriminator" in def || def.inclusive === false;
        return isExclusive && !this.#isSecret ? { oneOf: options } : { anyOf: options };
      }
      case "intersection":
        return { allOf: [def.left, def.right].map((each) => allowOtherKeys(this.of(each))) };
      case "lazy":
        return isAnyJson(schema) ? {} : this.of(lazyTarget(schema));
      case "pipe":
        return this.of(callerSideOf(def, side));
      case "nullable":
        return orNull(this.of(def.innerType));
      case "success":
        return side === "input" ? this.of(def.innerType) : { type: "boolean" };
      default:
        if (!("innerType" in def)) return scalar(schema, side, this.#isSecret);
        return { ...this.of(def.innerType), ...(side === "input" && !this.#isSecret && defaultOf(schema)) };
    }
  }

  /** JSON turns an item that is `undefined` into `null`. */
  #item(schema: Schema): JsonSchema {
    const json = this.of(schema);
    return this.#side === "output" && mayBeAbsent(schema, "output") ? orNull(json) : json;
  }

  #object(shape: z.core.$ZodShape, rest: Schema | undefined): JsonSchema {
    const fields = Object.entries(shape);
    const required = fields.filter(([, field]) => !mayBeAbsent(field, this.#side)).map(([key]) => key);
    return {
      type: "object",
      properties: Object.fromEntries(fields.map(([key, field]) => [key, this.of(field)])),
      ...(required.length > 0 && { required }),
      ...(rest && { additionalProperties: definition(rest).type !== "never" && this.of(rest) }),
    };
  }

  #record(def: z.core.$ZodRecordDef): JsonSchema {
    if (def.mode === "loose") return { type: "object", additionalProperties: {} };
    const json = { type: "object", additionalProperties: this.of(def.valueType) };
    const keys = def.keyType._zod.values;
    if (!keys || this.#isSecret || isSecret(def.keyType)) {
      const names = this.of(def.keyType);
      return names["type"] === "string" && Object.keys(names).length > 1
        ? { ...json, propertyNames: names }
        : json;
    }
    const value = Reflect.get(def, "partial") ? z.optional(def.valueType) : def.valueType;
    return this.#object(Object.fromEntries([...keys].map((key) => [String(key), value])), z.never());
  }
}

/** `z.json()` takes all that can travel. Expanded, it is a union that holds itself, which breaks generated types. */
function isAnyJson(lazy: Schema): boolean {
  const target = definition(lazyTarget(lazy));
  if (target.type !== "union" || target.checks?.length) return false;
  const isItself = (member: Schema): boolean =>
    Reflect.get(definition(member), "getter") === Reflect.get(definition(lazy), "getter");
  const kinds = target.options.map(definition).map((def) => {
    if (def.checks?.length || "check" in def) return "narrowed";
    if (def.type === "array") return isItself(def.element) && def.type;
    return def.type === "record" ? isItself(def.valueType) && def.type : def.type;
  });
  return kinds.join() === "string,number,boolean,null,array,record";
}

/** Zod pools the keys of both sides of an intersection, where JSON Schema would have each refuse the other's. */
function allowOtherKeys(json: JsonSchema): JsonSchema {
  const { additionalProperties, [NAME_HINT]: _, ...open } = json;
  return additionalProperties === false ? open : json;
}

function lengthOf(checks: z.core.$ZodCheck<never>[] = []): JsonSchema {
  const bounds: JsonSchema = {};
  for (const check of checks) {
    const { minimum, maximum, size, length = size }: Record<string, unknown> = { ...check._zod.def };
    if ((length ?? minimum) !== undefined) bounds["minItems"] = length ?? minimum;
    if ((length ?? maximum) !== undefined) bounds["maxItems"] = length ?? maximum;
  }
  return bounds;
}
