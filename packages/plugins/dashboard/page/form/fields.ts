/** The parts of JSON Schema that shape a form. */
export interface Schema {
  $ref?: string;
  $defs?: Record<string, Schema>;
  type?: string | string[];
  format?: string;
  description?: string;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  /** Marks a secret. */
  writeOnly?: boolean;
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: boolean | Schema;
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
}

/** `any` is JSON if it reads as JSON, and otherwise text. */
export type Kind = "text" | "number" | "choice" | "day" | "time" | "file" | "files" | "json" | "any";

export interface Field {
  name: string;
  kind: Kind;
  /** What a person would call its type. */
  type: string;
  description: string | undefined;
  defaultValue: unknown;
  choices: unknown[];
  isRequired: boolean;
  isNullable: boolean;
  /** It is a secret, or has one inside. */
  isSecret: boolean;
}

type Definitions = Record<string, Schema>;

/**
 * One for each input. `isOpen` says that the action takes other keys too.
 *
 * A number that is too large to hold exactly is refused. A union or `z.any()` is read as JSON if it parses, and
 * otherwise as text. An empty field is left out. A job cannot take a file.
 */
export function fieldsOf(root: Schema): { fields: Field[]; isOpen: boolean } {
  const defs = root.$defs ?? {};
  const sides = (schema: Schema): Schema[] => [
    schema,
    ...(schema.allOf ?? []).flatMap((side) => sides(resolved(side, defs))),
  ];
  const parts = sides(root);
  const required = parts.flatMap((part) => part.required ?? []);
  const inputs = new Map(parts.flatMap((part) => Object.entries(part.properties ?? {})));
  const fields = [...inputs].map(([name, given]): Field => {
    const schema = resolved(given, defs);
    const options = optionsOf(schema, defs);
    const real = options.filter((option) => option.type !== "null");
    const choices = real.every(choicesOf) ? real.flatMap((option) => choicesOf(option) ?? []) : [];
    const kinds = new Set(real.map((option) => kindOf(option, defs)));
    const [only = "any"] = kinds.size === 1 ? kinds : [];
    const kind = choices.length > 0 ? "choice" : only;
    return {
      name,
      kind,
      type: kind === "choice" ? "" : [...new Set(real.map(typeName))].join(" or "),
      description: schema.description ?? real[0]?.description,
      defaultValue: schema.default,
      choices: choices.filter((choice) => choice !== null),
      isRequired: required.includes(name),
      isNullable: options.some((option) => [option.type].flat().includes("null")),
      isSecret: root.writeOnly === true || holdsSecret(given, defs),
    };
  });
  return { fields, isOpen: parts.some((part) => part.additionalProperties) };
}

function resolved({ $ref, ...own }: Schema, defs: Definitions): Schema {
  return { ...($ref && defs[$ref.replace("#/$defs/", "")]), ...own };
}

/** The members of a union, and of the unions in it. The depth is bounded, since one may hold itself. */
function optionsOf(schema: Schema, defs: Definitions, depthLeft = 3): Schema[] {
  const members = depthLeft > 0 ? (schema.anyOf ?? schema.oneOf) : undefined;
  return members?.flatMap((member) => optionsOf(resolved(member, defs), defs, depthLeft - 1)) ?? [schema];
}

function typesOf({ type = [] }: Schema): string[] {
  return [type].flat().filter((each) => each !== "null");
}

function choicesOf(schema: Schema): unknown[] | undefined {
  if ("const" in schema) return [schema.const];
  return schema.enum ?? (typesOf(schema).join() === "boolean" ? [true, false] : undefined);
}

const FORMATS: Record<string, Kind> = { binary: "file", date: "day", "date-time": "time" };

function kindOf(schema: Schema, defs: Definitions): Kind {
  const type = typesOf(schema).join();
  if (type === "string") return FORMATS[schema.format ?? ""] ?? "text";
  if (type === "number" || type === "integer") return "number";
  if (type === "array") return resolved(schema.items ?? {}, defs).format === "binary" ? "files" : "json";
  return type === "object" ? "json" : "any";
}

function typeName(schema: Schema): string {
  const { format } = schema;
  if (format === "binary") return "file";
  return format && format !== "password" ? format : typesOf(schema).join(" or ") || "any value";
}

export function holdsSecret(schema: unknown, defs: Definitions, seen = new Set<unknown>()): boolean {
  if (typeof schema !== "object" || schema === null || seen.has(schema)) return false;
  seen.add(schema);
  return Object.entries(schema).some(([key, value]) => {
    if (key === "writeOnly" && value === true) return true;
    const isReference = key === "$ref" && typeof value === "string";
    return holdsSecret(isReference ? defs[value.replace("#/$defs/", "")] : value, defs, seen);
  });
}
