/** In the order in which they are created, where no dependency says otherwise. */
export const OBJECT_KINDS = [
  ...["schema", "extension", "enum", "type", "sequence", "function", "table", "column", "partition"],
  ...["constraint", "index", "foreign key", "view", "policy", "trigger"],
] as const;

export type ObjectKind = (typeof OBJECT_KINDS)[number];

export interface SequenceOptions {
  increment: string;
  minValue: string;
  maxValue: string;
  startWith: string;
  cache: string;
  cycle: boolean;
}

export interface ColumnDetails {
  /** As SQL spells it, with its length or precision. A serial has its integer type. */
  type: string;
  notNull: boolean;
  default?: string | undefined;
  /** The expression of a generated column. */
  generated?: string | undefined;
  identity?: (SequenceOptions & { always: boolean; name?: string | undefined }) | undefined;
  /** The sequence of a serial. */
  serial?: string | undefined;
  collation?: string | undefined;
  /** For finding a cast: the type without its length, and that of its elements or itself, with Postgres's category. */
  cast?: { type: string; isArray: boolean; element: string; category: string };
}

export interface ObjectName {
  kind: ObjectKind;
  schema: string;
  /** For what belongs to a table. Otherwise empty. */
  table: string;
  name: string;
}

/** One thing in a database, read from Postgres's catalogue or declared in a schema file. */
export interface DatabaseObject extends ObjectName {
  key: string;
  /** What follows its name in the statement that creates it. Objects with equal definitions are alike. */
  definition: string;
  /** Where a kind has several, such as `MATERIALIZED VIEW` or `UNIQUE INDEX`. */
  keyword?: string | undefined;
  /** The keys of the objects that must exist first. */
  dependsOn: string[];
  column?: ColumnDetails | undefined;
  values?: string[] | undefined;
  hasRowSecurity?: boolean | undefined;
  isConcurrent?: boolean | undefined;
  /** The statements that give it back its comment, grants and the like, once it has been made again. */
  settings?: string[] | undefined;
  /** The same object in the schema file's own words, which a migration prefers. */
  declared?: DatabaseObject | undefined;
}

/** By key. */
export type Catalog = Map<string, DatabaseObject>;

export function keyOf({ kind, schema, table, name }: ObjectName): string {
  return JSON.stringify([kind, schema, table, name]);
}

/** The key of the table that an object belongs to. */
export function tableKeyOf({ schema, table }: ObjectName): string {
  return keyOf({ kind: "table", schema, table: "", name: table });
}

export function catalogOf(objects: DatabaseObject[]): Catalog {
  return new Map(objects.map((object) => [object.key, object]));
}

/** Such as `users.email`, with the schema if that is not `public`. */
export function pathOf({ kind, schema, table, name }: ObjectName): string {
  if (kind === "schema" || kind === "extension") return name;
  return [schema === "public" ? "" : schema, table, name].filter(Boolean).join(".");
}

/** For messages. */
export function objectLabel(object: ObjectName): string {
  return `${object.kind} ${pathOf(object)}`;
}

/** Each after what it depends on, and otherwise by kind and in the given order. */
export function inCreationOrder(objects: DatabaseObject[], catalog: Catalog): DatabaseObject[] {
  const wanted = new Set(objects.map(({ key }) => key));
  const columns = Map.groupBy(
    objects.filter(({ kind }) => kind === "column"),
    tableKeyOf,
  );
  const visited = new Set<string>();
  const ordered: DatabaseObject[] = [];
  const visit = (key: string): void => {
    const object = catalog.get(key);
    if (!object || visited.has(key)) return;
    visited.add(key);
    // A table is created with its columns, so it needs whatever they need.
    const own = columns.get(key) ?? [];
    const ofColumns = own
      .flatMap(({ dependsOn }) => dependsOn)
      .filter((each) => !own.some((c) => c.key === each));
    for (const needed of [...object.dependsOn, ...ofColumns]) visit(needed);
    if (wanted.has(key)) ordered.push(object);
  };
  const rank = ({ kind }: DatabaseObject): number => OBJECT_KINDS.indexOf(kind);
  for (const { key } of objects.toSorted((a, b) => rank(a) - rank(b))) visit(key);
  return ordered;
}
