import { type Column, getTableColumns, getTableName, is, Table } from "drizzle-orm";
// biome-ignore lint/suspicious/noTsIgnore: an app checks this file too in a git install, without @types/pluralize.
// @ts-ignore
import pluralize from "pluralize";
import { z } from "zod";
import { isRecord, type PreparedAction, type Schema } from "../../core/index.ts";
import type { JsonSchema, NameHint } from "../../support/json-schema/index.ts";

/** An object that has only columns of one table. */
export interface RowMatch {
  name: string;
  /** Whether it has every column, apart from those that are named like a credential. */
  isWhole: boolean;
}

const CREDENTIAL = /password|hash|secret|token/i;

const JSON_TYPES: Record<string, string[]> = {
  string: ["string"],
  date: ["string"],
  number: ["number", "integer"],
  boolean: ["boolean"],
};

/** The names that an app's code already has for its schemas: those of its exports and of its tables. */
export class SourceNames {
  readonly #hints = new Map<Schema, NameHint>();
  readonly #tables = new Map<Table, { name: string; columns: Map<string, Column> }>();

  /** `actions` are those in the document, so that no name depends on a private one. */
  constructor(modules: readonly { exports: Record<string, unknown> }[], actions: readonly PreparedAction[]) {
    for (const [key, value] of modules.flatMap(({ exports }) => Object.entries(exports))) {
      if (is(value, Table) && !this.#tables.has(value)) {
        const plural = key === "default" ? getTableName(value) : key.replace(/(?<=.)_?Table$/i, "");
        const columns = new Map(Object.entries(getTableColumns(value)));
        this.#tables.set(value, { name: singularName(plural), columns });
      } else if (value instanceof z.core.$ZodType && key !== "default" && !this.#hints.has(value)) {
        this.#hints.set(value, { name: pascalCase(key.replace(/^z(?=[A-Z])|(?<=.)_?[Ss]chema$/g, "")) });
      }
    }
    for (const side of ["inputs", "outputs"] as const) {
      const roots = actions.flatMap(({ definition }) => definition[side] ?? []);
      for (const [root, uses] of Map.groupBy(roots, (each) => each)) {
        if (uses.length > 1 && !this.#hints.has(root)) this.#hints.set(root, {});
      }
    }
  }

  /** `describe`, `refine` and the like make copies, which point back at their original. */
  hintFor(schema: Schema | undefined): NameHint | undefined {
    if (!schema) return undefined;
    const id = z.globalRegistry.get(schema)?.id;
    if (id !== undefined) return { name: id, isId: true };
    const own = this.#hints.get(schema);
    return own?.name ? own : (this.hintFor(schema._zod.parent) ?? own);
  }

  /** Neither drizzle-zod's schemas nor the types of Drizzle's rows say which table they are from, so fields are compared. */
  rowOf({ properties }: JsonSchema): RowMatch | undefined {
    const fields = isRecord(properties) ? Object.entries(properties) : [];
    if (fields.length < 2) return undefined;
    const keys = new Set(fields.map(([key]) => key));
    const matches = [...this.#tables.values()]
      .filter(({ columns }) => fields.every(([key, field]) => fits(field, columns.get(key))))
      .flatMap(({ name, columns }) => {
        const isWhole = [...columns.keys()].every((key) => keys.has(key) || CREDENTIAL.test(key));
        return isWhole || keys.size * 2 >= columns.size ? { name, isWhole } : [];
      });
    const whole = matches.filter(({ isWhole }) => isWhole);
    const [match, another] = whole.length > 0 ? whole : matches;
    return another ? undefined : match;
  }
}

function fits(field: unknown, column: Column | undefined): boolean {
  if (!column || !isRecord(field)) return false;
  const expected = JSON_TYPES[column.dataType];
  return (
    !expected || !field["type"] || [field["type"]].flat().some((type) => expected.includes(String(type)))
  );
}

/** Only ASCII letters and digits, which both OpenAPI and every generator's language take. */
export function pascalCase(text: string): string {
  const words =
    text
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .match(/[a-z\d]+/gi) ?? [];
  const name = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
  return /^[A-Z]/.test(name) ? name : `Schema${name}`;
}

export function singularName(plural: string): string {
  // `pluralize` knows whole words only, and would end `UserData` with "Datum".
  return pascalCase(plural).replace(/[A-Z][a-z]+$/, (word) =>
    word === "Data" ? word : pluralize.singular(word),
  );
}
