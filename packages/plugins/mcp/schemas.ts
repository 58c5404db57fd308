export type JsonSchema = Record<string, unknown>;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

interface Field {
  name: string;
  description: string | undefined;
  required: boolean;
  isSecret: boolean;
}

/** The inputs at the top of a schema, those of both sides of an intersection too. */
export function fieldsOf({ properties, required, allOf, writeOnly }: JsonSchema): Field[] {
  const own = Object.entries(isRecord(properties) ? properties : {}).map(([name, field]) => {
    const { description, writeOnly: isSecret = writeOnly } = isRecord(field) ? field : {};
    return {
      name,
      description: typeof description === "string" ? description : undefined,
      required: Array.isArray(required) && required.includes(name),
      isSecret: isSecret === true,
    };
  });
  return [...own, ...[allOf].flat().filter(isRecord).flatMap(fieldsOf)];
}

const DATA_URL = "A file, as a data: URL such as data:text/plain;base64,aGk=";

/** The schema as a client can use it. Some compile every tool's at once, so one bad pattern would lose all. */
export function toClientSchema(schema: JsonSchema): JsonSchema {
  return JSON.parse(JSON.stringify(schema), (key, value) => {
    if (key === "pattern" && typeof value === "string" && !compiles(value)) return undefined;
    if (!isRecord(value) || value["format"] !== "binary") return value;
    const description = [value["description"], DATA_URL].filter(Boolean).join(" ");
    return { type: value["type"], pattern: "^data:", description };
  });
}

/** JSON Schema reads a pattern as Unicode, which is stricter than a JavaScript one without flags. */
function compiles(pattern: string): boolean {
  try {
    return Boolean(new RegExp(pattern, "u"));
  } catch {
    return false;
  }
}
