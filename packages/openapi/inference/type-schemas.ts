// biome-ignore lint/suspicious/noTsIgnore: an app with an older TypeScript checks this file too, in a git install.
// @ts-ignore
import type * as ts from "typescript/async";
import { Definitions, type JsonSchema, NAME_HINT, orNull } from "../../support/json-schema/index.ts";

export type TypeScript = typeof ts;

/** A generic type can grow for ever. Past these, a schema is left open. */
const MAX_DEPTH = 32;
const MAX_TYPES = 10_000;

const BUILT_IN = /\/lib\.[\w.]+\.d\.ts$|\/(?:bun-types|@types\/node)\//;
const INSTALLED = /\/node_modules\//;

/** Describes TypeScript types as `toJson` sends their values. */
export class TypeSchemas {
  readonly definitions: Definitions = new Definitions();
  readonly #ts: TypeScript;
  readonly #checker: ts.Checker;
  readonly #slots = new Map<number, ReturnType<Definitions["reserve"]>>();
  readonly #inProgress = new Set<number>();
  #count = 0;

  constructor(typescript: TypeScript, checker: ts.Checker) {
    this.#ts = typescript;
    this.#checker = checker;
  }

  /** The members of a union that JSON keeps, and whether there may be nothing to keep. */
  async split(type: ts.Type): Promise<{ kept: ts.Type[]; mayBeAbsent: boolean }> {
    const { TypeFlags: Is } = this.#ts;
    const members = type.isUnionType() ? await type.getTypes() : [type];
    const kept: ts.Type[] = [];
    for (const member of members) {
      const isFunction = member.isObjectType() && (await member.getCallSignatures()).length > 0;
      if (!isFunction && !(member.flags & (Is.VoidLike | Is.ESSymbolLike | Is.Never))) kept.push(member);
    }
    const isOpen = Boolean(type.flags & (Is.Any | Is.Unknown));
    return { kept, mayBeAbsent: isOpen || (kept.length < members.length && !(type.flags & Is.Never)) };
  }

  /** `whole` is the type that `types` are members of, which may have a name. */
  async anyOf(types: ts.Type[], whole?: ts.Type): Promise<JsonSchema> {
    const options: JsonSchema[] = [];
    for (const type of types) options.push(await this.#named(type));
    const json = mergeOptions(options);
    return whole?.isUnionType() && ("anyOf" in json || "enum" in json) ? this.#withName(json, whole) : json;
  }

  /** Only the app's own types count. The name of a generic one, such as `Pick`, would stand for many shapes. */
  async #withName(json: JsonSchema, type: ts.Type): Promise<JsonSchema> {
    const { Interface, Class, Enum } = this.#ts.SymbolFlags;
    const alias = await type.getAliasSymbol();
    const symbol = alias ?? (await type.getSymbol());
    if (!symbol || !(alias || symbol.flags & (Interface | Class | Enum))) return json;
    if (symbol.declarations.some(({ path }: { path: string }) => BUILT_IN.test(path) || INSTALLED.test(path)))
      return json;
    const isGeneric = alias
      ? (await type.getAliasTypeArguments()).length > 0
      : type.isTypeReference() && (await type.getTarget()).id !== type.id;
    return isGeneric || /^(?:default$|__)/.test(symbol.name)
      ? json
      : { ...json, [NAME_HINT]: { name: symbol.name } };
  }

  async #item(type: ts.Type): Promise<JsonSchema> {
    const { kept, mayBeAbsent } = await this.split(type);
    const json = await this.anyOf(kept, type);
    return mayBeAbsent ? orNull(json) : json;
  }

  async #named(type: ts.Type): Promise<JsonSchema> {
    if (this.#inProgress.has(type.id) && !this.#slots.has(type.id)) {
      const name = ((await type.getAliasSymbol()) ?? (await type.getSymbol()))?.name ?? "";
      this.#slots.set(type.id, this.definitions.reserve(/^(?!Array$)[a-z]/i.test(name) ? name : "Recursive"));
    }
    const known = this.#slots.get(type.id);
    if (known) return { $ref: known.$ref };
    if (this.#inProgress.size > MAX_DEPTH || ++this.#count > MAX_TYPES) return {};
    this.#inProgress.add(type.id);
    const json = this.#primitive(type) ?? (await this.#structure(type));
    this.#inProgress.delete(type.id);
    const slot = this.#slots.get(type.id);
    slot?.define(json);
    return slot ? { $ref: slot.$ref } : json;
  }

  #primitive(type: ts.Type): JsonSchema | undefined {
    const { TypeFlags: Is } = this.#ts;
    if (type.flags & Is.BigIntLike) return { type: "string", pattern: "^-?\\d+$" };
    if (type.isLiteralType()) return { type: typeof type.value, const: type.value };
    if (type.flags & Is.StringLike) return { type: "string" };
    if (type.flags & Is.NumberLike) return { type: "number" };
    return type.flags & Is.Null ? { type: "null" } : undefined;
  }

  async #structure(type: ts.Type): Promise<JsonSchema> {
    const checker = this.#checker;
    if (type.isIntersectionType()) {
      // A branded value is its primitive.
      const brand = (await type.getTypes()).map((member: ts.Type) => this.#primitive(member)).find(Boolean);
      return brand ?? this.#object(type);
    }
    if (!type.isObjectType()) return {};
    if (type.isTypeReference() && (await checker.isArrayLikeType(type))) return this.#list(type);
    const symbol = await type.getSymbol();
    const isBuiltIn =
      symbol &&
      symbol.flags & (this.#ts.SymbolFlags.Interface | this.#ts.SymbolFlags.Class) &&
      symbol.declarations.some(({ path }: { path: string }) => BUILT_IN.test(path));
    if (isBuiltIn && symbol.name === "Date") return { type: "string", format: "date-time" };
    const toJSON = await checker.getTypeOfPropertyOfType(type, "toJSON");
    const [signature] = (await toJSON?.getCallSignatures()) ?? [];
    if (signature) return this.#item(await checker.getReturnTypeOfSignature(signature));
    const collection = await this.#collection(type);
    // JSON shows none of what the type of an Error or a typed array lists.
    return collection ?? (isBuiltIn ? { type: "object" } : this.#object(type));
  }

  /** A Set or a Map, also of a class that extends one. `forEach` gives the type of the values of both. */
  async #collection(type: ts.Type): Promise<JsonSchema | undefined> {
    const checker = this.#checker;
    const forEach = await type.getProperty("forEach");
    const isBuiltIn = forEach?.declarations.some(({ path }: { path: string }) => BUILT_IN.test(path));
    if (!forEach || !isBuiltIn || !(await type.getProperty("has"))) return undefined;
    const callback = await this.#firstParameter(await checker.getTypeOfSymbol(forEach));
    const value = callback && (await this.#firstParameter(callback));
    if (!value) return undefined;
    if (!(await type.getProperty("get"))) return { type: "array", items: await this.#item(value) };
    return { type: "object", additionalProperties: await this.anyOf((await this.split(value)).kept) };
  }

  async #firstParameter(type: ts.Type): Promise<ts.Type | undefined> {
    const [signature] = await type.getCallSignatures();
    const [parameter] = (await signature?.getParameters()) ?? [];
    return parameter && this.#checker.getTypeOfSymbol(parameter);
  }

  async #list(type: ts.TypeReference): Promise<JsonSchema> {
    if (type.isTupleType()) {
      const { elementFlags } = await type.getTarget();
      if (
        elementFlags.length > 0 &&
        elementFlags.every((flag: number) => flag === this.#ts.ElementFlags.Required)
      ) {
        const prefixItems: JsonSchema[] = [];
        const items = (await this.#checker.getTypeArguments(type)).slice(0, elementFlags.length);
        for (const item of items) prefixItems.push(await this.#item(item));
        return { type: "array", prefixItems, minItems: items.length, maxItems: items.length };
      }
    }
    const item = await type.getNumberIndexType();
    const isEmpty = !item || item.flags & this.#ts.TypeFlags.Never;
    return isEmpty ? { type: "array", maxItems: 0 } : { type: "array", items: await this.#item(item) };
  }

  async #object(type: ts.Type): Promise<JsonSchema> {
    const { Optional, Accessor } = this.#ts.SymbolFlags;
    const properties: [string, JsonSchema][] = [];
    const required: string[] = [];
    for (const symbol of await type.getProperties()) {
      // The compiler's names for keys that are symbols, and for #private fields.
      if (/^__[@#]/.test(symbol.escapedName)) continue;
      const field = await this.#checker.getTypeOfSymbol(symbol);
      const { kept, mayBeAbsent } = await this.split(field);
      if (kept.length === 0) continue;
      properties.push([symbol.name, await this.anyOf(kept, field)]);
      // A getter is sent from an object literal, and not from a class.
      if (!mayBeAbsent && !(symbol.flags & (Optional | Accessor))) required.push(symbol.name);
    }
    const rest = (await type.getStringIndexType()) ?? (await type.getNumberIndexType());
    const json = {
      type: "object",
      ...(properties.length > 0 && { properties: Object.fromEntries(properties) }),
      ...(required.length > 0 && { required }),
      ...(rest && { additionalProperties: await this.anyOf((await this.split(rest)).kept) }),
    };
    return this.#withName(json, type);
  }
}

/** Joins literals of one type into an `enum`, and `true | false` into a boolean. */
function mergeOptions(options: JsonSchema[]): JsonSchema {
  const isNull = (option: JsonSchema): boolean => option["type"] === "null";
  if (options.length > 1 && options.some(isNull))
    return orNull(mergeOptions(options.filter((each) => !isNull(each))));
  const groups = Map.groupBy(options, (option) =>
    "const" in option ? option["type"] : JSON.stringify(option),
  );
  const joined = [...groups.values()].map(([first = {}, ...others]) => {
    if (others.length === 0 || !("const" in first)) return first;
    const { type } = first;
    return type === "boolean" ? { type } : { type, enum: [first, ...others].map((each) => each["const"]) };
  });
  return joined.length > 1 ? { anyOf: joined } : (joined[0] ?? { not: {} });
}
