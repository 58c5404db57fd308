import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createTableRelationsHelpers, is, Relations, type Table } from "drizzle-orm";
import { getTableConfig, PgTable } from "drizzle-orm/pg-core";
import { type App, folderSource } from "../../../app/index.ts";
import type { Route } from "../../../core/index.ts";
import { fileStem } from "../code/names.ts";
import type { TableExport } from "../code/table.ts";

const USER_ID_TYPE = /interface SessionData\b[^{]*\{(?:[^{}]|\{[^{}]*\})*?\buserId\??: *([^\s;,}]+)/;

/** Something that the app already has. */
export interface ExistingPart {
  name: string;
  /** A file, or a plugin. */
  source: string;
}

export interface ExistingTable extends ExistingPart, TableExport {
  table: PgTable;
}

export interface ExistingRelation extends ExistingPart {
  from: Table;
  to: Table;
}

/** What generators need to know about the app. */
export interface Project {
  testRunner: "bun:test" | "vitest";
  /** With the plugins' commands, which share their names. */
  actions: (ExistingPart & { route?: Route | undefined })[];
  channels: ExistingPart[];
  initializers: ExistingPart[];
  plugins: ExistingPart[];
  tables: ExistingTable[];
  relations: ExistingRelation[];
  /** The type of `userId` in the app's `SessionData`, as code, if it declares one. */
  userIdType?: string | undefined;
}

/** Without `app`, for one that does not load, it knows of no parts. */
export async function readProject(root: string, app: App | undefined): Promise<Project> {
  const manifest = await Bun.file(join(root, "package.json"))
    .json()
    .catch(() => undefined);
  const commands = app?.commands.map(({ name }) => ({ name, source: "a plugin's commands" })) ?? [];
  return {
    testRunner: (manifest?.devDependencies?.vitest ?? manifest?.dependencies?.vitest) ? "vitest" : "bun:test",
    actions: [...(app?.registry.list() ?? []), ...commands],
    channels:
      app?.parts.channels.list().map(({ definition, source }) => ({ name: definition.name, source })) ?? [],
    initializers: app?.parts.initializers.map(({ part, source }) => ({ name: part.name, source })) ?? [],
    plugins: app?.settings.plugins.map(({ name }) => ({ name, source: "the config's plugins" })) ?? [],
    ...(app ? await readSchema(root) : { tables: [], relations: [] }),
    userIdType: readUserIdType(root),
  };
}

/** A type is gone once the app has loaded, so the source is searched. */
function readUserIdType(folder: string): string | undefined {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
    const path = join(folder, entry.name);
    const source = entry.isFile() && /\.[cm]?tsx?$/.test(path) ? readFileSync(path, "utf8") : "";
    const type = entry.isDirectory() ? readUserIdType(path) : USER_ID_TYPE.exec(source)?.[1];
    if (type) return type;
  }
  return undefined;
}

async function readSchema(root: string): Promise<Pick<Project, "tables" | "relations">> {
  const tables = new Map<PgTable, ExistingTable>();
  const relations = new Map<Relations, ExistingRelation[]>();
  const origin = folderSource(root);
  // An index that exports them again would lead to import cycles, so a table's own file comes first.
  const isIndex = (file: string): number => Number(/\/index\.\w+$/.test(file));
  for (const file of origin.listing.schema.toSorted((a, b) => isIndex(a) - isIndex(b))) {
    for (const [exportName, value] of Object.entries(await origin.import(file))) {
      if (is(value, PgTable) && !tables.has(value)) {
        tables.set(value, { name: getTableConfig(value).name, source: file, file, exportName, table: value });
      }
      if (is(value, Relations) && !relations.has(value)) {
        const declared = Object.entries(value.config(createTableRelationsHelpers(value.table)));
        relations.set(
          value,
          declared.map(([name, { referencedTable: to }]) => ({ name, source: file, from: value.table, to })),
        );
      }
    }
  }
  return { tables: [...tables.values()], relations: [...relations.values()].flat() };
}

/** The file for a part. `post:list` and `post-list` are different names, so the second gets a number. */
export function fileFor(folder: string, name: string, existing: readonly ExistingPart[]): string {
  const stem = fileStem(name);
  for (let count = 1; ; count++) {
    const file = `${folder}/${count === 1 ? stem : `${stem}-${count}`}.ts`;
    const names = existing.filter(({ source }) => source === file).map((each) => each.name);
    const isAnothers = names.some((other) => count > 1 || fileStem(other) === stem);
    if (names.includes(name) || !isAnothers) return file;
  }
}
