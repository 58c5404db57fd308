import { existsSync } from "node:fs";
import { join } from "node:path";
import type { App } from "../../../app/index.ts";
import { joinEmbedded } from "../../../stores/db/index.ts";

export interface Finding {
  is: "ok" | "warn" | "FAIL" | "skip";
  text: string;
  /** What to do about it. */
  mend?: string;
}

/** The app under examination, and what one check has found out for the next. It is loaded and never opened. */
export class Patient {
  readonly root: string;
  readonly load: () => Promise<App>;
  /** Set once it has loaded. */
  app: App | undefined;
  /** Set once the database has answered. */
  databaseUrl: string | undefined;
  #embedded: ReturnType<typeof joinEmbedded> | undefined;

  constructor(root: string, load: () => Promise<App>) {
    this.root = root;
    this.load = load;
  }

  /** Undefined if it has no data yet, since joining would then create some. */
  async embeddedUrl(): Promise<string | undefined> {
    const state = join(this.root, ".nuncio");
    if (!existsSync(join(state, "postgres"))) return undefined;
    this.#embedded ??= joinEmbedded(state);
    return (await this.#embedded).url;
  }

  async leave(): Promise<void> {
    await (await this.#embedded?.catch(() => undefined))?.leave();
  }
}
