import { byKey } from "../../core/index.ts";

/** JSON Schema 2020-12, the dialect of OpenAPI 3.1 and of MCP. */
export type JsonSchema = Record<string, unknown>;

const LOCAL = "#/$defs/";

/** The named schemas that others refer to. */
export class Definitions {
  /** Ends the name of a schema's input form, where its output form may be among the definitions too. */
  readonly inputSuffix: string;
  readonly #prefix: string;
  readonly #byName = new Map<string, JsonSchema>();

  /** `prefix` points to where the caller will put `all()`. */
  constructor(prefix: string = LOCAL, inputSuffix = "Input") {
    this.inputSuffix = inputSuffix;
    this.#prefix = prefix;
  }

  /** Takes a free name. The schema comes later, since it may hold the reference. */
  reserve(wanted: string): { $ref: string; define(schema: JsonSchema): void } {
    const stem = wanted.replace(/[^\w.-]+/g, "_");
    let name = stem;
    for (let count = 2; this.#byName.has(name); count++) name = `${stem}${count}`;
    this.#byName.set(name, {});
    return { $ref: this.#prefix + name, define: (schema) => void this.#byName.set(name, schema) };
  }

  /** Moves a schema's own `$defs` here, and returns the rest of it. */
  hoistDefs(schema: JsonSchema, defs: Record<string, JsonSchema>): JsonSchema {
    const slots = new Map(Object.keys(defs).map((name) => [LOCAL + name, this.reserve(name)]));
    const moved = (each: JsonSchema): JsonSchema =>
      JSON.parse(JSON.stringify(each), (key, value) => (key === "$ref" && slots.get(value)?.$ref) || value);
    for (const [name, each] of Object.entries(defs)) slots.get(LOCAL + name)?.define(moved(each));
    return moved(schema);
  }

  all(): Record<string, JsonSchema> {
    return Object.fromEntries([...this.#byName].sort(byKey));
  }
}

export function orNull(schema: JsonSchema): JsonSchema {
  const { type } = schema;
  if (Object.keys(schema).length === 0 || [type].flat().includes("null")) return schema;
  const isPlain = typeof type === "string" && !["enum", "const", "anyOf", "not"].some((key) => key in schema);
  return isPlain ? { ...schema, type: [type, "null"] } : { anyOf: [schema, { type: "null" }] };
}
