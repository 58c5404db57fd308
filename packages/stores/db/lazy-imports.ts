// Most starts and calls need none of these, so each loads its code when it is first used.
import type * as Join from "./embedded/join.ts";
import type * as Generate from "./migrations/generate.ts";

export const joinEmbedded: typeof Join.joinEmbedded = async (stateDir) =>
  (await import("./embedded/join.ts")).joinEmbedded(stateDir);

export const generateMigration: typeof Generate.generateMigration = async (options) =>
  (await import("./migrations/generate.ts")).generateMigration(options);

export const schemaHasChanged: typeof Generate.schemaHasChanged = async (dir, schema) =>
  (await import("./migrations/generate.ts")).schemaHasChanged(dir, schema);
