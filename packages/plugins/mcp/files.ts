import { isRecord, type JsonSchema } from "./schemas.ts";

const DATA_URL = /^data:([^,]*?)(;base64)?,/i;

/** Turns each `data:` URL into a file, where the schema takes one. Undefined if it takes none anywhere. */
export function fileReader(root: JsonSchema): ((params: object) => object) | undefined {
  if (!JSON.stringify(root).includes('"format":"binary"')) return undefined;

  /** The schema, and all that it refers to or is a choice of. */
  function variantsOf(schema: unknown, variants = new Set<JsonSchema>()): Set<JsonSchema> {
    if (!isRecord(schema) || variants.has(schema)) return variants;
    variants.add(schema);
    const { $ref, anyOf, oneOf, allOf } = schema;
    const target = typeof $ref === "string" && ownProperty(root["$defs"], $ref.replace("#/$defs/", ""));
    for (const each of [target, anyOf, oneOf, allOf].flat()) variantsOf(each, variants);
    return variants;
  }

  function read(value: unknown, schemas: unknown[], name: string, depthLeft: number): unknown {
    const variants = schemas.flatMap((schema) => [...variantsOf(schema)]);
    if (variants.length === 0 || depthLeft === 0) return value;
    if (typeof value === "string") {
      return variants.some((variant) => variant["format"] === "binary")
        ? (fileOf(value, name) ?? value)
        : value;
    }
    if (Array.isArray(value)) {
      return value.map((item, index) => {
        const inner = variants.map(
          (variant) => ownProperty(variant["prefixItems"], String(index)) ?? variant["items"],
        );
        return read(item, [...new Set(inner)], name, depthLeft - 1);
      });
    }
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).map(([key, item]) => {
      const inner = variants.map(
        (variant) => ownProperty(variant["properties"], key) ?? variant["additionalProperties"],
      );
      return [key, read(item, [...new Set(inner)], key, depthLeft - 1)];
    });
    return Object.fromEntries(entries);
  }

  return (params) => Object(read(params, [root], "", MAX_DEPTH));
}

/** The pipeline refuses deep input, but only after this has run. */
const MAX_DEPTH = 64;

function ownProperty(holder: unknown, key: string): unknown {
  return Object.hasOwn(Object(holder), key) ? Object(holder)[key] : undefined;
}

/** Undefined for anything else, which validation then refuses as no file. */
function fileOf(url: string, name: string): File | undefined {
  const [start, type = "", isBase64] = DATA_URL.exec(url) ?? [];
  if (start === undefined) return undefined;
  try {
    const text = decodeURIComponent(url.slice(start.length));
    const file = new File([isBase64 ? Uint8Array.fromBase64(text) : text], name);
    // Bun adds a charset to some types, which `z.file().mime()` would then refuse.
    return Object.defineProperty(file, "type", { value: type.split(";")[0]?.toLowerCase() || "text/plain" });
  } catch {
    return undefined;
  }
}
