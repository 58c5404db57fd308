import { is, Relations, Table } from "drizzle-orm";
import { folderSource } from "../../app/index.ts";

/** Where a class or an object is exported: by itself, or at an index of an array. */
export interface ExportLocation {
  /** As nuncio.gen.ts imports it. */
  specifier: string;
  exported: string;
  index?: number;
  /** Set if the export is a plugin, or makes one, and the array is this field of it. */
  pluginField?: "actions" | "channels";
}

/** A module that the app has loaded. */
export interface LoadedModule {
  specifier: string;
  exports: Record<string, unknown>;
}

/** The types of a JavaScript file are out of reach without `allowJs`. */
export const isTyped = (file: string): boolean => /\.m?tsx?$/.test(file);

/** The app's action and channel files. It imports nothing new, since the app is loaded. */
export function partModules(root: string): Promise<LoadedModule[]> {
  const origin = folderSource(root);
  const files = [...origin.listing.actions, ...origin.listing.channels].filter(isTyped);
  return Promise.all(
    files.map(async (file) => ({ specifier: `./${file}`, exports: await origin.import(file) })),
  );
}

/**
 * Finds the classes that these modules export, and the items of their arrays.
 *
 * An action in an array is typed by the item with its literal `name`, or else by the item at its index.
 */
export function locateExports(modules: LoadedModule[]): Map<unknown, ExportLocation> {
  const alone = new Map<unknown, ExportLocation>();
  const listed = new Map<unknown, ExportLocation>();
  for (const { specifier, exports } of modules) {
    for (const [exported, value] of Object.entries(exports)) {
      if (typeof value === "function" && !alone.has(value)) alone.set(value, { specifier, exported });
      if (!Array.isArray(value)) continue;
      for (const [index, item] of value.entries()) {
        if (!listed.has(item)) listed.set(item, { specifier, exported, index });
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
        locations.set(value, { specifier: `./${file}`, exported });
    }
  }
  return new Map(
    Object.entries(schema).flatMap(([name, value]) => {
      const location = locations.get(value);
      return location ? [[name, location]] : [];
    }),
  );
}
