import { is, Relations, Table } from "drizzle-orm";
import { folderSource } from "../../app/index.ts";

/** Where a class or an object is exported: by itself, or at an index of an array. */
export interface ExportLocation {
  file: string;
  exported: string;
  index?: number;
}

/** The types of a JavaScript file are out of reach without `allowJs`. */
const isTyped = (file: string): boolean => /\.m?tsx?$/.test(file);

/** Finds every export of the app's action files. It imports nothing new, since the app is loaded. */
export async function locateExports(root: string): Promise<Map<unknown, ExportLocation>> {
  const origin = folderSource(root);
  const alone = new Map<unknown, ExportLocation>();
  const listed = new Map<unknown, ExportLocation>();
  for (const file of origin.listing.actions.filter(isTyped)) {
    for (const [exported, value] of Object.entries(await origin.import(file))) {
      if (typeof value === "function" && !alone.has(value)) alone.set(value, { file, exported });
      if (!Array.isArray(value)) continue;
      for (const [index, item] of value.entries()) {
        if (!listed.has(item)) listed.set(item, { file, exported, index });
      }
    }
  }
  // An export of its own has the exact type, which an array may have lost.
  return new Map([...listed, ...alone]);
}

/** Where each table and set of relations is exported, by the name that Drizzle has it under. */
export async function locateSchema(
  root: string,
  schema: Record<string, unknown>,
): Promise<Map<string, ExportLocation>> {
  const origin = folderSource(root);
  const locations = new Map<unknown, ExportLocation>();
  for (const file of origin.listing.schema.filter(isTyped)) {
    for (const [exported, value] of Object.entries(await origin.import(file))) {
      if ((is(value, Table) || is(value, Relations)) && !locations.has(value))
        locations.set(value, { file, exported });
    }
  }
  return new Map(
    Object.entries(schema).flatMap(([name, value]) => {
      const location = locations.get(value);
      return location ? [[name, location]] : [];
    }),
  );
}
