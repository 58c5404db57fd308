import { existsSync } from "node:fs";
import { join } from "node:path";
import type { App } from "../../../app/index.ts";
import { joinEmbedded } from "../../../stores/db/index.ts";

export interface CheckResult {
  is: "ok" | "warn" | "FAIL" | "skip";
  text: string;
  /** What to do about it. */
  fix?: string;
}

/** What the checks share: the app, and what earlier checks found out. The app is loaded but never opened. */
export class DoctorContext {
  readonly root: string;
  readonly load: () => Promise<App>;
  /** Set once it has loaded. */
  app: App | undefined;
  /** Set once the database has answered. */
  databaseUrl: string | undefined;
  /** The same for the app's own queries, which may go through a pooler. */
  poolUrl: string | undefined;
  hasRedisAnswered = false;
  /** The latest check that uses the stores. An interrupted command waits for it to clean up. */
  probing: Promise<CheckResult> | undefined;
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
    await Promise.allSettled([this.probing]);
    await (await this.#embedded?.catch(() => undefined))?.leave();
  }
}
