import { identifier, literal, member, quote } from "../../scaffold/index.ts";
import { type Input, type Note, type Operation, resolved } from "../model/index.ts";
import { defaultOf } from "../tables/shapes.ts";
import type { StoredColumn, StoredTable } from "../tables/stored.ts";

/** Why an operation, or one of its inputs, gets no logic. */
export class UnsupportedError extends Error {}

export function unsupported(why: string): never {
  throw new UnsupportedError(why);
}

export function attempt<Result>(write: () => Result): Result | UnsupportedError {
  try {
    return write();
  } catch (error) {
    if (error instanceof UnsupportedError) return error;
    throw error;
  }
}

/** Returns a free name in one file. The same `meaning` always gets the same name. */
export type Namer = (wanted: string, meaning?: string) => string;

export function namerOf(taken: string[]): Namer {
  const [declared, given] = [new Set(taken), new Map<string, string>()];
  return (wanted, meaning = wanted) => {
    const name = given.get(meaning) ?? identifier(wanted, "row", declared);
    given.set(meaning, name);
    return name;
  };
}

/** The function of one operation, as it is written, and what its tests need to know of it. */
export class Logic {
  readonly table: StoredTable;
  readonly operation: Operation;
  readonly name: Namer;
  /** What the routes sit under. */
  readonly prefix: string;
  statements: string[] = [];
  /** Functions that it calls. */
  declarations: string[] = [];
  notes: Note[] = [];
  /** The parameters that it acts on, besides those that find rows. */
  used: Input[] = [];
  /** The columns in its response. */
  shown: StoredColumn[] = [];
  writes: { input: Input; column: StoredColumn }[] = [];
  filters: Input[] = [];
  isUpsert = false;
  paging: { limit?: Input | undefined; start?: Input | undefined } = {};

  constructor(table: StoredTable, operation: Operation, name: Namer, prefix: string) {
    [this.table, this.operation, this.name, this.prefix] = [table, operation, name, prefix];
  }
}

export function note({ notes, operation }: Logic, text: string, kind: Note["kind"] = "todo"): void {
  notes.push({ kind, at: operation.at, message: `${operation.actionName} ${text}` });
}

/** To ignore an input would return a result that looks right but is wrong, so a call that uses it is refused. */
export function rejectInput(logic: Logic, input: Input, why: string): void {
  const usual = defaultOf(input.schema);
  if (input.required || typeof usual === "object") unsupported(`the input ${quote(input.name)} ${why}`);
  const harmless = usual === undefined || input.in === "body" ? ["undefined"] : [];
  if (usual !== undefined) harmless.push(literal(usual));
  const isUsed = harmless.map((value) => `${param(input)} !== ${value}`).join(" && ");
  refuseIf(logic, isUsed, input.key, usual === undefined ? why : `${why}. Its default has no effect`);
}

export function refuseIf(logic: Logic, isUsed: string, input: string, why: string): void {
  const message = quote(`The input ${input} is not implemented yet.`);
  logic.statements.unshift(`if (${isUsed}) fail("NOT_IMPLEMENTED", ${message});`);
  note(logic, `answers NOT_IMPLEMENTED when given ${quote(input)}, which ${why}.`);
}

export function columnCode({ entity }: StoredTable, { key }: StoredColumn): string {
  return `${entity.exportName}.${key}`;
}

export function param({ key, name, wrapper }: Input): string {
  return wrapper === undefined ? member("params", key) : member(member("params", wrapper), name);
}

/** Zod fills in defaults, except in the body of a change, where what is left out stays as it is. */
export function mayBeAbsent(input: Input, isChange = true): boolean {
  return !input.required && ((input.in === "body" && isChange) || defaultOf(input.schema) === undefined);
}

export function mayBeNull({ schema }: Input): boolean {
  return resolved(schema).nullable;
}
