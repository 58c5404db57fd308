import { api } from "../../app/public.ts";
import type { MatchSignature } from "./optional-dependencies.ts";
import type { Storage } from "./storage/storage.ts";

/** What the plugin holds for one running app. */
export interface FilesContext {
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
