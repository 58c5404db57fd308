import { areAlike, normalized } from "../catalog/differences.ts";
import {
  type Catalog,
  type DatabaseObject,
  inCreationOrder,
  type ObjectKind,
  tableKeyOf,
} from "../catalog/objects.ts";
import { quoteName, storedName } from "../catalog/sql-text.ts";
import { createStatement, dropStatement, nameOf, rowSecurityStatement } from "../catalog/statements.ts";
import { alterColumn, alterStatement, type ColumnChange } from "./alter-column.ts";
import { type Risk, type Step, step } from "./step.ts";

/** They hold no data of their own, so they change by being dropped and created again. */
const REBUILT_KINDS: ObjectKind[] = ["constraint", "index", "foreign key", "view", "policy", "trigger"];
/** They are dropped next. The remaining kinds go last, once no column uses them. */
const DATA_KINDS: ObjectKind[] = ["column", "table", "partition"];
const LITERAL = /^(-?[\d.]+|true|false|NULL|'(?:[^']|'')*')(::[^(]*(\([\d,]+\))?)?$/s;

/** The statements that take a database from one catalogue to another. `casts` is what `readCasts` returns. */
export function planChanges(from: Catalog, to: Catalog, casts: Set<string>): Step[] {
  return new Plan(from, to, casts).steps();
}

class Plan {
  readonly #from: Catalog;
  readonly #to: Catalog;
  readonly #casts: Set<string>;
  /** By key, in the order of creation. Those that `to` has are created again. */
  readonly #dropped: Catalog = new Map();
  /** Enums whose values differ. Postgres cannot remove or move a value, so the type is replaced. */
  readonly #replacedEnums: Catalog = new Map();
  readonly #columnChanges = new Map<string, ColumnChange>();

  constructor(from: Catalog, to: Catalog, casts: Set<string>) {
    this.#from = from;
    this.#to = to;
    this.#casts = casts;
    // In this order, whatever an object depends on has been decided before it.
    for (const before of inCreationOrder([...from.values()], from)) this.#decide(before, to.get(before.key));
  }

  #decide(before: DatabaseObject, after: DatabaseObject | undefined): void {
    const { key, kind } = before;
    if (!after) this.#dropped.set(key, before);
    else if (kind === "enum" && !areAlike(before, after)) this.#replacedEnums.set(key, before);
    else if (REBUILT_KINDS.includes(kind) && (!areAlike(before, after) || this.#mustBeRebuilt(before))) {
      this.#dropped.set(key, before);
    } else if (before.column && after.column) {
      const [from, to] = [before.column, after.column];
      const isRetyped =
        from.type !== to.type || before.dependsOn.some((each) => this.#replacedEnums.has(each));
      const hasNewExpression = normalized(from.generated) !== normalized(to.generated);
      // Before Postgres 17, a generated column's expression cannot be changed in place.
      if (to.generated && (hasNewExpression || isRetyped || this.#mustBeRebuilt(before)))
        this.#dropped.set(key, before);
      else this.#columnChanges.set(key, { object: after, from, to, isRetyped });
    }
  }

  /** Whether something that it depends on goes, or changes in a way that Postgres will not carry it through. */
  #mustBeRebuilt({ kind, dependsOn }: DatabaseObject): boolean {
    return dependsOn.some((key) => {
      if (this.#dropped.has(key) || this.#replacedEnums.has(key)) return true;
      const change = this.#columnChanges.get(key);
      if (!change?.isRetyped || kind === "constraint" || kind === "index") return false;
      return kind !== "foreign key" || !areComparable(change);
    });
  }

  steps(): Step[] {
    const dropped = [...this.#dropped.values()].reverse();
    const drops = (isWanted: (kind: ObjectKind) => boolean): Step[] =>
      dropped.flatMap((object) => (isWanted(object.kind) ? this.#drop(object) : []));
    const enums = [...this.#replacedEnums.values()];
    const retired = (type: DatabaseObject): DatabaseObject => ({
      ...type,
      name: `${storedName(type.name, 59)}_old`,
    });
    return [
      ...drops((kind) => REBUILT_KINDS.includes(kind)),
      ...[...this.#columnChanges.values()].flatMap(({ object, from, to }) =>
        from.generated && !to.generated ? step(object, alterStatement(object, "DROP EXPRESSION")) : [],
      ),
      ...drops((kind) => DATA_KINDS.includes(kind)),
      ...enums.map((type) =>
        step(type, `ALTER TYPE ${nameOf(type)} RENAME TO ${quoteName(retired(type).name)}`),
      ),
      ...this.#build(),
      ...enums.map((type) => step(type, dropStatement(retired(type)))),
      ...drops((kind) => !REBUILT_KINDS.includes(kind) && !DATA_KINDS.includes(kind)),
    ];
  }

  #drop(object: DatabaseObject): Step[] {
    const isInDroppedTable = this.#dropped.has(tableKeyOf(object));
    if (isInDroppedTable && (object.column || needsOnlyItsTable(object, this.#from))) return [];
    const hasData =
      object.kind === "sequence" || (DATA_KINDS.includes(object.kind) && !object.column?.generated);
    return [step(object, dropStatement(object), hasData && "drops data")];
  }

  /** Creates and alters everything, each after what it depends on. */
  #build(): Step[] {
    const [from, to] = [this.#from, this.#to];
    const isPartOfNewTable = (object: DatabaseObject): boolean =>
      !from.has(tableKeyOf(object)) &&
      (object.kind === "column" || (object.kind === "constraint" && needsOnlyItsTable(object, to)));
    const parts = Map.groupBy([...to.values()].filter(isPartOfNewTable), tableKeyOf);
    return inCreationOrder([...to.values()], to).flatMap((object) => {
      if (isPartOfNewTable(object)) return [];
      if (from.has(object.key) && !this.#dropped.has(object.key)) return this.#alter(object);
      const columnsFirst = parts.get(object.key)?.toSorted((a, b) => Number(!a.column) - Number(!b.column));
      const risks = from.has(tableKeyOf(object)) ? risksOfAdding(object) : [];
      if (object.kind === "view" && from.has(object.key)) risks.push("rebuilds view");
      const created = step(object, createStatement(object, columnsFirst), ...risks);
      const settings = object.hasRowSecurity
        ? [rowSecurityStatement(object)]
        : (from.get(object.key)?.settings ?? []);
      return [created, ...settings.map((sql) => step(object, sql))];
    });
  }

  #alter(object: DatabaseObject): Step[] {
    const change = this.#columnChanges.get(object.key);
    if (change) return alterColumn(change, this.#casts);
    const before = this.#from.get(object.key);
    if (!before || areAlike(before, object)) return [];
    switch (object.kind) {
      case "enum": {
        const losesValue = before.values?.some((value) => !object.values?.includes(value));
        return [step(object, createStatement(object), losesValue && "removes enum value")];
      }
      case "function":
        return [step(object, createStatement(object))];
      case "sequence":
        return [step(object, `ALTER SEQUENCE ${nameOf(object)} ${object.definition}`)];
      case "table":
        if (!before.hasRowSecurity === !object.hasRowSecurity) return [];
        return [step(object, rowSecurityStatement(object), !object.hasRowSecurity && "opens rows")];
      default:
        return []; // The comparison that follows every plan reports it.
    }
  }
}

/** Whether a foreign key holds while one of its ends has the old type and the other the new. */
function areComparable({ from, to }: ColumnChange): boolean {
  const family = ({ cast }: ColumnChange["to"]): string | undefined =>
    cast?.type.replace(/^(smallint|integer)$/, "bigint").replace("character varying", "text");
  return family(from) === family(to) && to.cast?.category !== "E";
}

function needsOnlyItsTable(object: DatabaseObject, catalog: Catalog): boolean {
  const table = tableKeyOf(object);
  const isOwn = (key: string): boolean => {
    const needed = catalog.get(key);
    return key === table || (needed?.kind === "column" && tableKeyOf(needed) === table);
  };
  return object.kind !== "foreign key" && object.dependsOn.every(isOwn);
}

function risksOfAdding({ kind, column, definition }: DatabaseObject): Risk[] {
  if (kind === "index") return ["builds index"];
  if (kind === "foreign key") return ["validates"];
  if (kind === "constraint") return [definition.startsWith("CHECK") ? "validates" : "builds constraint"];
  if (!column) return [];
  if (column.serial || column.identity || column.generated) return ["may rewrite"];
  if (column.default === undefined) return column.notNull ? ["needs a value"] : [];
  return LITERAL.test(column.default) ? [] : ["may rewrite"];
}
