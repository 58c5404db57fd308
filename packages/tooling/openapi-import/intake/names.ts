import { camelCase, identifier, pascalCase } from "../../scaffold/index.ts";

/** Two of these joined still fit the 63 bytes of a name in Postgres. */
const MAX_LENGTH = 30;
const lowerCase = (name: string): string => name.toLowerCase();

/** Types and imports that generated modules use, beyond those that scaffold knows. */
const IN_USE = `Record Partial Required Omit Pick Awaited ReturnType Parameters ErrorType TypedError
  and asc desc eq inArray sql count relations rateLimit
  or gt gte lt lte ilike arrayContains arrayOverlaps required choice offsetOf hashPassword containing slugOf
  one many fail connection callerId callerIdAs requireOwner describe undefined
  any unknown never string number object symbol`.split(/\s+/);

/** Any text as ASCII words in camelCase, starting with a letter. `fallback` is the prefix where that fails. */
export function toAsciiCamelCase(text: string, fallback: string, longest = MAX_LENGTH): string {
  const words = camelCase(text.normalize("NFKD").replace(/\p{M}/gu, "")).slice(0, longest);
  return /^[a-z]/.test(words) ? words : fallback + pascalCase(words);
}

/** `wanted`, or else the first of `wanted2`, `wanted3`… that is free, by default in any case. It is then taken. */
export function claimUniqueName(wanted: string, taken: Set<string>, fold = lowerCase): string {
  let name = wanted;
  for (let count = 2; taken.has(fold(name)); count++) name = `${wanted}${count}`;
  taken.add(fold(name));
  return name;
}

/** One scope for all generated modules, so that any of them can import any name. */
export class Identifiers {
  readonly #declared = new Set(IN_USE);
  readonly #schemas = new Set<string>();

  declare(wanted: string, noun: string): string {
    // Whatever starts with a schema's name is kept for its variants.
    const stem = /^.*?(?=Schema)/.exec(wanted)?.[0].toLowerCase() ?? "";
    return identifier(this.#schemas.has(stem) ? noun + pascalCase(wanted) : wanted, noun, this.#declared);
  }

  schema(name: string): { exportName: string; typeName: string } {
    const stem = toAsciiCamelCase(name.replace(/(?<=.)Schema$/, ""), "model", 60);
    const exportName = `${claimUniqueName(stem, this.#schemas)}Schema`;
    this.#declared.add(exportName);
    return { exportName, typeName: identifier(pascalCase(stem), "model", this.#declared) };
  }
}
