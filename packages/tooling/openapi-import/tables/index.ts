import { type NewFile, tableFile } from "../../scaffold/index.ts";
import type { Note, PhaseContext, PhaseResult } from "../model/index.ts";
import { isReference } from "./columns.ts";
import { planTables } from "./plan.ts";
import { relationsFile } from "./relations.ts";
import type { StoredTable } from "./stored.ts";

/** Phase 2. */
export function tablesPhase({ api, options }: PhaseContext): PhaseResult {
  const all = [...planTables(api, options).values()];
  const homes = all.filter(({ resource, entity }) => entity.home === resource);
  return {
    files: homes.flatMap((table) => [schemaFile(table, all), relationsFile(table, homes) ?? []].flat()),
    notes: homes.flatMap(notesOn),
  };
}

function schemaFile({ resource, entity, columns, primary }: StoredTable, all: StoredTable[]): NewFile {
  const nested = all.filter((each) => each.entity === entity && each.key !== primary && !each.key.isUnique);
  const uniques = nested.map(({ links, key }) => [...links.map(({ column }) => column.key), key.key]);
  return tableFile({
    file: resource.files.table,
    exportName: entity.exportName,
    name: entity.tableName,
    columns,
    uniques: [...new Map(uniques.map((keys) => [keys.join(), keys])).values()],
  });
}

function notesOn({ entity, columns }: StoredTable): Note[] {
  return columns.flatMap(({ key, property, copies, chosenBy, type, default: initial }): Note[] => {
    const at = (property ?? copies?.column.property)?.schema.at ?? entity.tableName;
    const column = `${entity.exportName}.${key}`;
    const message = [
      copies &&
        `${entity.exportName}.${copies.column.key} is kept as it was sent. Join on ${column} to show the current row.`,
      isReference(key) &&
        /^[0-]*$/.test(String(initial)) &&
        `${column} starts empty, since nothing says what it names. Fill it in.`,
      chosenBy === "either" &&
        !/uuid|text/.test(type) &&
        `Callers may choose ${column}, so a generated one may be taken, which is a CONFLICT. Mark it readOnly if they should not.`,
    ].find(Boolean);
    return message ? [{ kind: "todo", at, message }] : [];
  });
}
