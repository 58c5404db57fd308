import {
  block,
  type Entry,
  type Import,
  lines,
  member,
  object,
  pascalCase,
  pathFrom,
  quote,
} from "../../scaffold/index.ts";
import type { Json } from "../model/index.ts";
import { type ServiceNames, UnsupportedError } from "../services/function-builder.ts";
import { scalarIn } from "../tables/storage.ts";
import { isMandatory, type StoredColumn, type StoredTable } from "../tables/stored.ts";
import { sampleCode, sampleOf } from "./sample-values.ts";

/** What a test's row holds in a column. Undefined where the database or a reference decides. */
export function storedSample(table: StoredTable, column: StoredColumn, variant = 0): Json | undefined {
  const { property, role, chosenBy, target, isHashed } = column;
  if (!property || target || (role && chosenBy !== "caller")) return undefined;
  if (isHashed) return "not-a-real-hash";
  const also = column === table.key ? [table.entity.key.schema] : [];
  return sampleOf(property.schema, { name: property.name, variant, isStored: true, also });
}

/** A value as its column takes it. */
export function columnCode(column: StoredColumn, value: Json): string {
  return column.type === "timestamp" && value !== null ? `new Date(${sampleCode(value)})` : sampleCode(value);
}

/** The functions that add rows in one test file, each declared once it is asked for. */
export class RowFactoryWriter {
  readonly imports: Import[] = [];
  readonly declared = new Map<StoredTable, string>();
  readonly tables = new Set<StoredTable>();
  readonly names: ServiceNames;
  readonly #file: string;

  constructor(file: string, names: ServiceNames) {
    this.#file = file;
    this.names = names;
  }

  table(table: StoredTable): string {
    this.tables.add(table);
    this.imports.push([table.entity.exportName, pathFrom(this.#file, table.resource.files.table)]);
    return table.entity.exportName;
  }

  /** The name of the function, which takes `referencesOf(table)` and then, if wanted, `identifiersOf(table)`. */
  of(table: StoredTable): string {
    const name = this.names.of(`add${pascalCase(table.resource.singular)}`, `add ${table.entity.exportName}`);
    const parameters: string[] = [];
    const entries = table.columns.flatMap((column): Entry[] => {
      const value = storedSample(table, column);
      const local = (): string =>
        this.names.of(column.key === "id" ? "key" : column.key, `parameter ${column.key}`);
      if (referencesOf(table).includes(column)) {
        parameters.splice(
          parameters.filter((each) => !each.includes(" = ")).length,
          0,
          `${local()}: ${scalarIn(column)}`,
        );
        return [[column.key, local()]];
      }
      if (value === undefined) {
        if (!isMandatory(column) && !identifiersOf(table).includes(column)) return [];
        throw new UnsupportedError(
          `no value was found that fits ${quote(column.property?.name ?? column.key)}`,
        );
      }
      if (!identifiersOf(table).includes(column)) return [[column.key, columnCode(column, value)]];
      parameters.push(`${local()} = ${sampleCode(value)}`);
      return [[column.key, local()]];
    });
    const body = lines(
      `const [row] = await db.insert(${this.table(table)}).values(${object(entries)}).returning();`,
      `if (!row) throw new Error("The insert gave no row.");`,
      "return row;",
    );
    this.declared.set(table, block(`async function ${name}(${parameters.join(", ")})`, body));
    return name;
  }
}

function referencesOf({ columns }: StoredTable): StoredColumn[] {
  return columns.filter((column) => column.target && isMandatory(column));
}

/** What two rows cannot share, and the database does not make up. */
function identifiersOf({ columns, primary, key }: StoredTable): StoredColumn[] {
  return columns.filter((column) => (column === primary ? column.chosenBy === "caller" : column === key));
}

/** The rows that one test starts with: one of each table that it asks for. */
export class TestRowsWriter {
  readonly #rowFactories: RowFactoryWriter;
  readonly #rows = new Map<StoredTable, string>();
  readonly #added: { name: string; call: string }[] = [];

  constructor(rowFactories: RowFactoryWriter) {
    this.#rowFactories = rowFactories;
  }

  /** The variable that holds the table's row. */
  row(table: StoredTable): string {
    const name = this.#rows.get(table) ?? this.#add(table, table.resource.singular, []);
    this.#rows.set(table, name);
    return name;
  }

  /** A second row, with the same references. */
  another(table: StoredTable): string {
    const values = identifiersOf(table).map((column) => {
      const value = storedSample(table, column, 1);
      if (value === undefined || value === storedSample(table, column))
        throw new UnsupportedError("it has only one possible row");
      return sampleCode(value);
    });
    return this.#add(table, `other${pascalCase(table.resource.singular)}`, values);
  }

  id(table: StoredTable): string {
    return member(this.row(table), table.primary.key);
  }

  #add(table: StoredTable, wanted: string, values: string[]): string {
    const ids = referencesOf(table).flatMap(({ target }) => (target ? this.id(target) : []));
    const name = this.#rowFactories.names.of(wanted, `${wanted} of ${table.entity.exportName}`);
    this.#added.push({
      name,
      call: `await ${this.#rowFactories.of(table)}(${[...ids, ...values].join(", ")});`,
    });
    return name;
  }

  /** The statements that add them, before `rest`. A row that nothing reads gets no variable. */
  before(rest: string[]): string {
    const code = [...this.#added.map(({ call }) => call), ...rest]
      .join("\n")
      .replace(/"(?:[^"\\]|\\.)*"/g, "");
    const read = new Set(code.match(/(?<![\w$.])[\w$]+(?=\.)/g));
    return lines(
      ...this.#added.map(({ name, call }) => (read.has(name) ? `const ${name} = ${call}` : call)),
      ...rest,
    );
  }
}
