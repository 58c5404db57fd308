import { type Entry, lines, object, pascalCase, quote } from "../../scaffold/index.ts";
import { type Input, type Json, namesIn, type Operation, resolved } from "../model/index.ts";
import { type Logic, type Namer, unsupported } from "../services/function-builder.ts";
import { scalarOf } from "../tables/shapes.ts";
import { isMandatory, type Link, type StoredColumn, type StoredTable, scalarIn } from "../tables/stored.ts";
import { sampleCode, sampleOf } from "./sample-values.ts";

/** The code for some of an operation's fields. The last for each counts. */
export type Params = (readonly [Input, string])[];

export function noSample({ name }: { name: string }): never {
  unsupported(`no value was found that fits ${quote(name)}`);
}

/** What a test's row holds in a column. Undefined where the database, a reference or the caller decides. */
export function storedSample(
  { entity, owner }: StoredTable,
  column: StoredColumn,
  variant = 0,
): Json | undefined {
  const { property, role, chosenBy, target, isHashed } = column;
  if (!property || target || column === owner?.column || (role && chosenBy !== "caller")) return undefined;
  if (isHashed) return "not-a-real-hash";
  const finding = entity.resources.flatMap((each) =>
    each.key?.name === property.name ? each.operations : [],
  );
  const also = finding
    .flatMap(({ keyInput }) => keyInput?.schema ?? [])
    .filter((each) => scalarOf(each) === scalarIn(column));
  return sampleOf(property.schema, { name: property.name, variant, isStored: true, also });
}

/** A value as its column takes it. */
function storedCode(column: StoredColumn, value: Json): string {
  return column.type === "timestamp" && value !== null ? `new Date(${sampleCode(value)})` : sampleCode(value);
}

/** Writes one generated test: the rows that it starts with, and its calls. */
export class TestCase {
  readonly name: Namer;
  readonly #operation: Operation;
  readonly #options: string;
  readonly rows: { table: StoredTable; name: string; call: string }[] = [];

  /** `options` is the code for how its calls are made. */
  constructor(operation: Operation, name: Namer, options: string) {
    [this.#operation, this.name, this.#options] = [operation, name, options];
  }

  /** A call with `params`, and a sample for each required input that they lack. */
  call(params: Params, options = this.#options, method = "call"): string {
    const { inputs, fields, actionName } = this.#operation;
    const entries = (input: Input): Entry[] => {
      const inner = fields.filter(({ wrapper }) => wrapper === input.key).flatMap(entries);
      let code = params.findLast(([{ key }]) => key === input.key)?.[1];
      if (!fields.includes(input)) code = object(inner);
      if (input.required)
        code ??= sampleCode(sampleOf(input.schema, { name: input.name }) ?? noSample(input));
      return code === undefined ? [] : [[input.wrapper === undefined ? input.key : input.name, code]];
    };
    return `app.${method}(${quote(actionName)}, ${object(inputs.flatMap(entries))}${options && `, ${options}`})`;
  }

  /** The variable that holds the table's row. */
  row(table: StoredTable): string {
    return (
      this.rows.find((each) => each.table === table)?.name ?? this.another(table, table.resource.singular)
    );
  }

  /** One more row, with the same references. */
  another(table: StoredTable, wanted = `other${pascalCase(table.resource.singular)}`): string {
    const codeFor = (column: StoredColumn): string | undefined => {
      const link = table.links.find((each) => each.column === column);
      const caller = column === table.owner?.column && (scalarIn(column) === "number" ? "Number" : "String");
      if (caller) return link ? unsupported("its parent must be the caller") : `${caller}(callerId)`;
      if (link) return this.#linked(table, link);
      if (column.target && isMandatory(column)) return this.#id(column.target);
      const isUnique = column === table.key || column === table.primary || column.isUnique;
      const value = storedSample(table, column, isUnique ? this.count(table) : 0);
      if (value !== undefined) return storedCode(column, value);
      return isMandatory(column) && column.property ? noSample(column.property) : undefined;
    };
    const entries = table.columns.map((column): Entry => [column.key, codeFor(column) ?? ""]);
    const call = `await app.create(${table.entity.exportName}, ${object(entries.filter(([, code]) => code))});`;
    const name = this.name(wanted, `${wanted} of ${table.resource.plural}`);
    this.rows.push({ table, name, call });
    return name;
  }

  count({ entity }: StoredTable): number {
    return this.rows.filter(({ table }) => table.entity === entity).length;
  }

  #id(table: StoredTable): string {
    return `${this.row(table)}.${table.primary.key}`;
  }

  /** What a link holds: the id of the parent's row, or a value that its parameter takes. */
  #linked({ resource }: StoredTable, { parent, place, column }: Link): string {
    const input = resource.operations[0]?.parentInputs[place] ?? noSample(column);
    const also = column.property ? [column.property.schema] : [];
    return parent
      ? this.#id(parent)
      : sampleCode(sampleOf(input.schema, { name: input.name, also }) ?? noSample(input));
  }

  /** The key of the row in the variable `row`, as `input` takes it. */
  keyOf({ key }: StoredTable, input: Input, row: string): Params[number] {
    const wanted = resolved(input.schema).kind === "enum" ? noSample(input) : scalarOf(input.schema);
    const convert =
      wanted === scalarIn(key) && !key.isNullable ? "" : wanted === "number" ? "Number" : "String";
    return [input, convert ? `${convert}(${row}.${key.key})` : `${row}.${key.key}`];
  }

  /** The parameters that lead to the test's row, and with `own`, its key. */
  lookup(table: StoredTable, own: Input | undefined): Params {
    const above = table.links.flatMap((link): Params => {
      const input = this.#operation.parentInputs[link.place];
      if (link.parent) return this.lookup(link.parent, input);
      return input ? [[input, this.#linked(table, link)]] : [];
    });
    return own ? [...above, this.keyOf(table, own, this.row(table))] : above;
  }

  /** For each input that is stored, a value that the test's rows do not have: as it is sent, and as it is kept. */
  body({ table, writes }: Logic): (Logic["writes"][number] & { code: string; kept: string })[] {
    return writes.flatMap(({ input, column }) => {
      const isNeeded = input.required || isMandatory(column);
      const { copies, target } = table.columns.find((each) => each.copies?.column === column) ?? column;
      if ((target || column.role) && !isNeeded) return [];
      if (target && !copies) return { input, column, code: this.#id(target), kept: this.#id(target) };
      const also = column.property && column.type !== "jsonb" ? [column.property.schema] : [];
      const value = sampleOf(input.schema, { name: input.name, variant: 1, also, noPasswords: true });
      if (value === undefined) return isNeeded ? noSample(input) : [];
      const joined =
        copies && target && `{ ...${sampleCode(value)}, ${quote(copies.field)}: ${this.#id(target)} }`;
      return { input, column, code: joined ?? sampleCode(value), kept: joined ?? storedCode(column, value) };
    });
  }

  /** The statements that add its rows, before `rest`. A row that nothing reads gets no variable. */
  withRows(rest: string[]): string {
    const read = namesIn(lines(...this.rows.map(({ call }) => call), ...rest));
    return lines(
      ...this.rows.map(({ name, call }) => (read.has(name) ? `const ${name} = ${call}` : call)),
      ...rest,
    );
  }
}
