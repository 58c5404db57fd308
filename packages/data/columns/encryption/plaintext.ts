import { z } from "zod";
import { isRecord } from "../../../core/index.ts";

/** The types that a column can be encrypted as, and what each is in code. */
export interface EncryptedTypes {
  integer: number;
  number: number;
  boolean: boolean;
  text: string;
  varchar: string;
  json: unknown;
  date: Date;
}

const anyJson = z.json();
// Zod's own schema would name the value's keys in its errors, and drop one called `__proto__`.
const json = z.unknown().refine((value) => value !== null && z.validate(anyJson, value), "Expected JSON");

export const PLAINTEXT_TYPES: Record<
  keyof EncryptedTypes,
  { schema: z.ZodType; fake(seed: number): unknown }
> = {
  integer: { schema: z.int(), fake: (seed) => seed },
  number: { schema: z.number(), fake: (seed) => seed + 0.5 },
  boolean: { schema: z.boolean(), fake: (seed) => seed % 2 === 0 },
  text: { schema: z.string(), fake: (seed) => `secret ${seed}` },
  varchar: { schema: z.string(), fake: (seed) => Math.abs(seed).toString(36) },
  json: { schema: json, fake: (seed) => ({ seed }) },
  date: { schema: z.date(), fake: (seed) => new Date(Date.UTC(2000, 0, 1 + (seed % 10_000))) },
};

/** JSON with its keys in order, so that equal values have equal blind indexes. */
export function toPlaintext(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(toPlaintext).join(",")}]`;
  if (!isRecord(value) || value instanceof Date) return JSON.stringify(value);
  const members = Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${toPlaintext(value[key])}`);
  return `{${members.join(",")}}`;
}

export function fromPlaintext(type: keyof EncryptedTypes, plaintext: string): unknown {
  const value = JSON.parse(plaintext);
  return type === "date" ? new Date(value) : value;
}
