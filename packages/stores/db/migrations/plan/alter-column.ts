import { SetupError } from "../../../../core/index.ts";
import { ENCRYPTED_TYPE } from "../../columns/column-types.ts";
import { TENANT_SCHEMA } from "../../tenants/placeholder.ts";
import { normalized } from "../catalog/differences.ts";
import { type ColumnDetails, type DatabaseObject, objectLabel } from "../catalog/objects.ts";
import { qualifiedName, quoteName, quoteText, storedName } from "../catalog/sql-text.ts";
import { identityClause, sequenceClauses, tableOf } from "../catalog/statements.ts";
import { conversion } from "./conversion.ts";
import { type Risk, type Step, step } from "./step.ts";

const LAST_ID = "nuncio.last_id";

/** One column, before and after. */
export interface ColumnChange {
  object: DatabaseObject;
  from: ColumnDetails;
  to: ColumnDetails;
  /** Its type differs, or is an enum that is made anew. */
  isRetyped: boolean;
}

export function alterStatement(column: DatabaseObject, action: string): string {
  return `ALTER TABLE ${tableOf(column)} ALTER COLUMN ${quoteName(column.name)} ${action}`;
}

/** The statements that change a column and keep its values. */
export function alterColumn(change: ColumnChange, casts: Set<string>): Step[] {
  const { object, from, to, isRetyped } = change;
  const steps: Step[] = [];
  const add = (sql: string, ...risks: Risk[]): void => void steps.push(step(object, sql, ...risks));
  const alter = (action: string, ...risks: Risk[]): void => add(alterStatement(object, action), ...risks);
  const declared = object.declared?.column ?? to;
  const hasNewDefault = normalized(from.default) !== normalized(to.default) || isRetyped;

  const swapsSequence = !!(from.serial && to.identity) || !!(from.identity && to.serial);
  // Ids of deleted rows must not come again.
  if (swapsSequence) add(`SELECT set_config('${LAST_ID}', (nextval(${sequenceOf(object)}) - 1)::text, true)`);
  if (from.identity && !to.identity) alter("DROP IDENTITY");
  // Postgres would try to convert the old default without the USING.
  const dropsDefault = from.default !== undefined && (isRetyped || to.default === undefined);
  if (dropsDefault || (from.serial && !to.serial)) alter("DROP DEFAULT");
  if (from.serial && !to.serial) add(`DROP SEQUENCE ${from.serial}`);
  if (isRetyped) {
    const collate = to.collation && !declared.type.match(/\bcollate\b/i) ? ` COLLATE ${to.collation}` : "";
    const risks: Risk[] = onlyWidensText(from, to) ? [] : ["converts", "may rewrite"];
    alter(`SET DATA TYPE ${declared.type}${collate}${usingClause(change, casts)}`, ...risks);
    if (from.serial && to.serial) add(`ALTER SEQUENCE ${from.serial} AS ${to.type}`);
  }
  if (to.default !== undefined && hasNewDefault) alter(`SET DEFAULT ${declared.default ?? to.default}`);
  if (to.notNull && !from.notNull) alter("SET NOT NULL", "scans for nulls");
  if (from.notNull && !to.notNull) alter("DROP NOT NULL");

  if (to.serial && !from.serial) {
    const name = `${storedName(`${object.table}_${object.name}`, 59)}_seq`;
    const sequence = qualifiedName(object.schema, name);
    add(`CREATE SEQUENCE ${sequence} AS ${to.type} OWNED BY ${tableOf(object)}.${quoteName(object.name)}`);
    alter(`SET DEFAULT nextval(${nameInString(object.schema, name)})`);
    add(continueAfterRows(object, swapsSequence));
  }
  if (to.identity && !from.identity) {
    alter(`ADD ${identityClause(declared)}`);
    if (!to.identity.increment.startsWith("-"))
      add(continueAfterRows(object, swapsSequence, to.identity.startWith));
  } else if (to.identity && from.identity) {
    const before = sequenceClauses(from.identity);
    // A new type moves the sequence's largest value along.
    const clauses = sequenceClauses(to.identity).filter((clause) => isRetyped || !before.includes(clause));
    const { always } = to.identity;
    if (always !== from.identity.always) clauses.unshift(`GENERATED ${always ? "ALWAYS" : "BY DEFAULT"}`);
    if (clauses.length > 0) alter(clauses.map((clause) => `SET ${clause}`).join(" "));
  }
  return steps;
}

function usingClause({ object, from, to }: ColumnChange, casts: Set<string>): string {
  if (from.type.includes(ENCRYPTED_TYPE) !== to.type.includes(ENCRYPTED_TYPE)) {
    throw new SetupError(
      `The ${objectLabel(object)} gains or loses encryption, which SQL cannot do. ` +
        "Add a new column, copy the values in code, and then remove the old one.",
    );
  }
  const using = from.cast && to.cast && conversion(quoteName(object.name), from.cast, to.cast, casts);
  if (using !== undefined) return using && ` USING ${using}`;
  throw new SetupError(
    `The ${objectLabel(object)} changes from ${from.type} to ${to.type}, and Postgres has no cast between those. ` +
      "Write the conversion in a migration from `nuncio db generate --empty`, and then generate again.",
  );
}

function onlyWidensText(from: ColumnDetails, to: ColumnDetails): boolean {
  const lengthOf = ({ type }: ColumnDetails): number =>
    ["text", "character varying"].includes(type)
      ? Number.POSITIVE_INFINITY
      : Number(/^character varying\((\d+)\)$/.exec(type)?.[1]);
  return lengthOf(to) >= lengthOf(from);
}

/** A tenant's schema is not filled in inside a string, but it is first on the search path. */
function nameInString(schema: string, name: string): string {
  return quoteText(schema === TENANT_SCHEMA ? quoteName(name) : qualifiedName(schema, name));
}

function sequenceOf({ schema, table, name }: DatabaseObject): string {
  return `pg_get_serial_sequence(${nameInString(schema, table)}, ${quoteText(name)})`;
}

/** A new sequence must not give a value that a row has, or that the old sequence gave. */
function continueAfterRows(column: DatabaseObject, hadSequence: boolean, start = "1"): string {
  const ofRows = `max(${quoteName(column.name)})`;
  const highest = hadSequence ? `greatest(${ofRows}, current_setting('${LAST_ID}')::bigint)` : ofRows;
  return `SELECT setval(${sequenceOf(column)}, ${highest}) FROM ${tableOf(column)} HAVING ${highest} >= ${start}`;
}
