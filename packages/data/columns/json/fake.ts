import { z } from "zod";
import { definition, type Schema } from "../../../core/index.ts";
import { asZodType, variantsOf } from "./schema-walk.ts";

/** Below this depth, whatever may be left out is, which ends a recursive schema. */
const MAX_OPTIONAL_DEPTH = 3;
const MAX_DEPTH = 12;

/** A guess at a valid value. Where a part's guess breaks a rule, its default, absence or null is used. */
export function fakeJson(schema: Schema, seed: number, depth = 0): unknown {
  const forms = variantsOf(schema);
  const form = forms[seed % forms.length];
  const guesses = form && depth < MAX_DEPTH ? [() => guess(form, seed, depth)] : [];
  const blanks = [() => undefined, () => null];
  for (const next of depth > MAX_OPTIONAL_DEPTH ? [...blanks, ...guesses] : [...guesses, ...blanks]) {
    const result = asZodType(schema).safeParse(next());
    if (result.success) return result.data;
  }
  return undefined;
}

function guess(form: Schema, seed: number, depth: number): unknown {
  const def = definition(form);
  const member = (schema: Schema, offset: number): unknown => fakeJson(schema, seed + offset, depth + 1);
  const choices = [...(form._zod.values ?? [])];
  if (choices.length > 0) return choices[seed % choices.length];
  if (def.type === "boolean") return seed % 2 === 0;
  if (def.type === "bigint") return BigInt(seed);
  if (def.type === "date") return new Date(Date.UTC(2020, 0, 1 + (seed % 2000)));
  if (def.type === "tuple") return def.items.map(member);
  if (def.type === "object") {
    return Object.fromEntries(Object.entries(def.shape).map(([key, field], at) => [key, member(field, at)]));
  }
  if (def.type === "record") {
    return Object.fromEntries(
      [...(def.keyType._zod.values ?? [])].map((key, at) => [key, member(def.valueType, at)]),
    );
  }
  const rules = z.toJSONSchema(asZodType(form), { unrepresentable: "any" });
  if (def.type === "array") {
    const length = rules.minItems ?? Math.min(depth < MAX_OPTIONAL_DEPTH ? 2 : 0, rules.maxItems ?? 2);
    return Array.from({ length }, (_, at) => member(def.element, at));
  }
  return def.type === "number" ? guessNumber(rules, seed) : guessText(rules, seed);
}

function guessNumber(rules: z.core.JSONSchema.BaseSchema, seed: number): number {
  const low = Math.max(rules.minimum ?? -Infinity, Number(rules.exclusiveMinimum ?? -Infinity) + 1);
  const high = Math.min(rules.maximum ?? Infinity, Number(rules.exclusiveMaximum ?? Infinity) - 1);
  if (low > high) return (low + high) / 2;
  const start = Math.max(low, Math.min(0, high));
  return start + ((seed * (rules.multipleOf ?? 1)) % Math.min(1000, Math.floor(high - start) + 1));
}

function guessText(
  { format = "", minLength = 0, maxLength }: z.core.JSONSchema.BaseSchema,
  seed: number,
): string {
  const instant = new Date(Date.UTC(2020, 0, 1 + (seed % 2000))).toISOString();
  const formats: Record<string, string> = {
    email: `user${seed}@example.com`,
    uri: `https://example.com/${seed}`,
    uuid: `00000000-0000-4000-8000-${seed.toString(16).padStart(12, "0")}`,
    date: instant.slice(0, 10),
    "date-time": instant,
  };
  return formats[format] ?? `text ${seed}`.padEnd(minLength, "x").slice(0, maxLength);
}
