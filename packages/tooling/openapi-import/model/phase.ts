// Each file has one phase that writes it, and no phase needs another's result, so that each can run alone.
// A service takes and returns JSON values, so a date-time is ISO text and an int64 a number. A file is a `File`.
import type { App } from "../../../app/index.ts";
import type { GenerateOptions } from "../../../stores/db/index.ts";
import type { NewFile } from "../../scaffold/index.ts";
import type { Api } from "./api.ts";
import type { DocumentLocation } from "./schema.ts";

/** `openapi.import` in nuncio.config.ts, with its defaults filled in. */
export type ImportOptions = App["settings"]["openapi"]["import"];

export interface PhaseContext {
  api: Api;
  options: ImportOptions;
  /** The app's folder, which no phase changes. */
  root: string;
  /** In a dry run, what the earlier phases would have written there. */
  unwritten: readonly NewFile[];
  /** The type of a user's id, if the app has a `users` table of its own. Its sessions then hold a `userId`. */
  userId?: "number" | "string" | undefined;
  /** What the app's migrations are generated with. */
  migrations: Pick<GenerateOptions, "schema" | "servers" | "plugins">;
}

/** A line of the final report. */
export interface Note {
  /** `todo` is work left for the owner; `unexpressed` is something in the document that the app does not do. */
  kind: "todo" | "unexpressed";
  at: DocumentLocation;
  message: string;
}

/** An export that the runner spreads into one key of nuncio.config.ts. */
export interface Setting {
  /** The export is an array for `plugins` and `middleware`, and else an object. */
  key: "plugins" | "middleware" | "web" | "openapi";
  exportName: string;
  /** From the app's folder. */
  file: string;
}

export interface PhaseResult {
  /** The runner formats and writes them, and keeps any that the owner has edited. */
  files: NewFile[];
  notes: Note[];
  settings?: Setting[];
  /** Variables that the generated code reads, for phase 10. The description is Nuncio's, not the document's. */
  environment?: { name: string; description: string }[];
}

/** The same context gives the same result. */
export type Phase = (context: PhaseContext) => PhaseResult | Promise<PhaseResult>;
