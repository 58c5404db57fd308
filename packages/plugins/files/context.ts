import { api, type db } from "../../app/public.ts";
import type { MatchSignature } from "./optional-dependencies.ts";
import type { Storage } from "./storage/storage.ts";

/** What the plugin holds for one running app. */
export interface FilesContext {
  /** The app's `db`, but it needs no rights for a role that the transaction has taken. */
  db: typeof db;
  storage: Storage;
  matchSignature: MatchSignature;
  /** The first signs links, and all of them verify. */
  keys: [Uint8Array, ...Uint8Array[]];
}

/** By the app's config, since tests run several apps in one process. */
export const contexts = new WeakMap<object, FilesContext>();

export function filesContext(): FilesContext {
  const context = contexts.get(api.config);
  if (context) return context;
  throw new Error(
    'nuncio/files has not started. Add files() to the config\'s plugins. In an initializer, set dependsOn: ["files"].',
  );
}

export const filesDb = (): typeof db => filesContext().db;
