// Most starts and calls need none of these, so each loads its code when it is first used.
import type * as Inspect from "./embedded/inspect.ts";
import type * as Join from "./embedded/join.ts";
import type * as Tools from "./migrations/tools.ts";

export const joinEmbedded: typeof Join.joinEmbedded = async (stateDir, choice) =>
  (await import("./embedded/join.ts")).joinEmbedded(stateDir, choice);

export const loadEmbeddedInspector = (): Promise<typeof Inspect> => import("./embedded/inspect.ts");

export const loadMigrationTools = (): Promise<typeof Tools> => import("./migrations/tools.ts");
