import { readdirSync } from "node:fs";
import type { AppSource } from "../app/index.ts";
import { messageOf, SetupError } from "../core/index.ts";

const APP_PART = /^(?:nuncio\.config\.\w+|actions|channels|initializers|schema|migrations)$/;

/** Returns an error if the folder holds no app. Starting there would leave an unused database behind. */
export function appFolderError(root: string, built?: AppSource): SetupError | undefined {
  try {
    if (readdirSync(root).some((name) => APP_PART.test(name)) || built) return undefined;
  } catch (error) {
    return new SetupError(`Cannot read the app's folder ${root}: ${messageOf(error)}. Check --root.`);
  }
  return new SetupError(
    `${root} is not a Nuncio app: it has no nuncio.config.ts and no actions folder. ` +
      "Run the command in the app's folder, or name that folder with --root.",
  );
}
