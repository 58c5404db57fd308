import { is } from "drizzle-orm";
import {
  getMaterializedViewConfig,
  getViewConfig,
  isPgEnum,
  isPgSequence,
  PgMaterializedView,
  PgPolicy,
  PgSchema,
  PgTable,
  PgView,
} from "drizzle-orm/pg-core";
import { endOf } from "../migrations/statements.ts";

/**
 * Drizzle and drizzle-kit write this schema in front of all that is a tenant's, and it is swapped for the real one
 * on the way out. So no connection holds any state, and no name can resolve to another schema's table.
 */
export const TENANT_SCHEMA = "$tenant";
const PLACEHOLDER = `"${TENANT_SCHEMA}"`;

const OPENER =
  /--[^\n\r]*|\/\*|['"]|(?<![\w$\x80-\uffff])(?:[eE]'|\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$)/g;

/** The text around each placeholder. One in a string, a comment or a longer name is only text. */
export function splitAtPlaceholders(text: string): string[] {
  const pieces: string[] = [];
  const last = text.lastIndexOf(PLACEHOLDER);
  let from = 0;
  for (let at = 0; at <= last; ) {
    OPENER.lastIndex = at;
    const match = OPENER.exec(text);
    if (!match) break;
    const { 0: opener, index } = match;
    at = index + opener.length;
    if (!opener.startsWith("--")) at = endOf(opener, text, at) ?? text.length;
    if (text.startsWith(PLACEHOLDER, index) && text[index - 1] !== '"' && text[at] !== '"') {
      pieces.push(text.slice(from, index));
      from = at;
    }
  }
  return [...pieces, text.slice(from)];
}

/** Whether one of the schema files' exports is declared with `tenantSchema`. */
export function belongsToTenants(value: unknown): boolean {
  return schemaOf(value) === TENANT_SCHEMA;
}

/** What one kind of migration is generated from. A tenant's schema itself is made with the tenant. */
export function exportsFor(exports: Record<string, unknown>, forTenants: boolean): Record<string, unknown> {
  const isWanted = (value: unknown): boolean =>
    belongsToTenants(value) ? forTenants && !is(value, PgSchema) : !forTenants;
  return Object.fromEntries(Object.entries(exports).filter(([, value]) => isWanted(value)));
}

function schemaOf(value: unknown): string | undefined {
  if (is(value, PgTable)) return Reflect.get(value, Symbol.for("drizzle:Schema"));
  if (is(value, PgSchema)) return value.schemaName;
  if (is(value, PgView)) return getViewConfig(value).schema;
  if (is(value, PgMaterializedView)) return getMaterializedViewConfig(value).schema;
  if (is(value, PgPolicy)) return schemaOf(Reflect.get(value, "_linkedTable"));
  return isPgEnum(value) || isPgSequence(value) ? value.schema : undefined;
}
