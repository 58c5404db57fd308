import { readdirSync } from "node:fs";
import type { AppSource } from "../app/index.ts";
import { messageOf, SetupError } from "../core/index.ts";

const APP_PART = /^(?:nuncio\.config\.\w+|actions|channels|initializers|schema|migrations)$/;

/** Why no app can be loaded from the folder, if none can. Starting there would leave a stray database. */
export function whyNoApp(root: string, built?: AppSource): SetupError | undefined {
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
