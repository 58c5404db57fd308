import { type Import, identifier, member, pathFrom } from "../../scaffold/index.ts";
import { type Input, type Note, type Operation, type Resource, resolved } from "../model/index.ts";
import { defaultOf } from "../tables/shapes.ts";
import type { StoredColumn, StoredTable } from "../tables/stored.ts";
import { GENERATED_FUNCTIONS, type GeneratedFunction } from "./generated-functions.ts";

/** Why an operation, or one of its inputs, gets no logic. */
export class UnsupportedError extends Error {}

/** The names in one service file. */
export class ServiceNames {
  readonly #declared: Set<string>;
  readonly #given = new Map<string, string>();

  constructor(taken: Iterable<string>) {
    this.#declared = new Set(taken);
  }

  /** The same `meaning` always gets the same name. */
  of(wanted: string, meaning: string = wanted): string {
    const name = this.#given.get(meaning) ?? identifier(wanted, "row", this.#declared);
    this.#given.set(meaning, name);
    return name;
  }
}

/** What one function needs from its file. It is kept apart so that giving up leaves nothing unused behind. */
export class FunctionBuilder {
  readonly imports: Import[] = [];
  readonly declarations: string[] = [];
  readonly notes: Note[] = [];
  /** Statements that refuse inputs which have no logic. */
  readonly inputChecks: string[] = [];
  readonly resource: Resource;
  readonly names: ServiceNames;

  constructor(resource: Resource, names: ServiceNames) {
    this.resource = resource;
    this.names = names;
  }

  get db(): string {
    this.imports.push(["api", "nuncio"]);
    return "api.db.db";
  }

  /** Imports one of the app's own exports. */
  use(name: string, file: string): string {
    const { service } = this.resource.files;
    if (file !== service) this.imports.push([name, pathFrom(service, file)]);
    return name;
  }

  table({ entity, resource }: StoredTable): string {
    return this.use(entity.exportName, resource.files.table);
  }

  column(table: StoredTable, { key }: StoredColumn): string {
    return member(this.table(table), key);
  }

  /** A call to one of Drizzle's operators. */
  sql(operator: string, ...args: string[]): string {
    const local = this.names.of(operator, `drizzle ${operator}`);
    this.imports.push([local === operator ? local : `${operator} as ${local}`, "drizzle-orm"]);
    return `${local}(${args.join(", ")})`;
  }

  /** A call to a small function that the file declares. */
  support(wanted: GeneratedFunction, ...args: string[]): string {
    const name = this.names.of(wanted, `support ${wanted}`);
    this.imports.push(["ErrorType", "nuncio"], ["TypedError", "nuncio"]);
    this.declarations.push(GENERATED_FUNCTIONS[wanted](name));
    return `${name}(${args.join(", ")})`;
  }

  /** Runs `write`, and undoes its additions if it throws `UnsupportedError`. */
  attempt<T>(write: () => T): T | UnsupportedError {
    const lists = [this.imports, this.declarations, this.notes, this.inputChecks];
    const lengths = lists.map(({ length }) => length);
    try {
      return write();
    } catch (error) {
      if (!(error instanceof UnsupportedError)) throw error;
      for (const [index, list] of lists.entries()) list.length = lengths[index] ?? 0;
      return error;
    }
  }
}

export function param({ key }: Input): string {
  return member("params", key);
}

/** Zod fills in defaults, except in the body of a change, where what is left out stays as it is. */
export function mayBeAbsent(input: Input, isChange = true): boolean {
  return !input.required && ((input.in === "body" && isChange) || defaultOf(input.schema) === undefined);
}

export function mayBeNull({ schema }: Input): boolean {
  return resolved(schema).nullable;
}

export function inputOf(operation: Operation, key: string | undefined): Input {
  const input = operation.inputs.find((each) => each.key === key);
  if (!input) throw new UnsupportedError("no input says which row is meant");
  return input;
}
