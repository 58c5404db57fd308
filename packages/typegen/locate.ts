import { folderOrigin } from "../app/index.ts";

/** Where a class or an object is exported: by itself, or at an index of an array. */
export interface Place {
  file: string;
  exported: string;
  index?: number;
}

/** Finds every export of the app's action files. It imports nothing new, since the app is loaded. */
export async function locateExports(root: string): Promise<Map<unknown, Place>> {
  const origin = folderOrigin(root);
  const alone = new Map<unknown, Place>();
  const listed = new Map<unknown, Place>();
  // The types of a JavaScript file are out of reach without `allowJs`.
  for (const file of origin.listing.actions.filter((name) => /\.m?tsx?$/.test(name))) {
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
