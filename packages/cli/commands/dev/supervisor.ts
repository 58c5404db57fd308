import { join, relative } from "node:path";
import { messageOf } from "../../../core/index.ts";
import { joinEmbedded } from "../../../stores/db/index.ts";
import { Child } from "./child.ts";
import type { Report } from "./messages.ts";
import { isReadAtLaunch, type Watcher } from "./watcher.ts";

/** How long the app has to stop before it is killed. */
const PATIENCE_MS = { reload: 500, exit: 5000 };

/** Runs the app in one child process after another, and keeps the embedded Postgres up between them. */
export class Supervisor {
  readonly #root: string;
  readonly #watcher: Watcher;
  #current: Child | undefined;
  /** Started ahead of need, since importing the libraries is most of a start. */
  #spare: Child | undefined;
  #postgres: ReturnType<typeof joinEmbedded> | undefined;
  #port: number | undefined;
  #retiring: Promise<unknown> | undefined;
  #isStopping = false;

  constructor(root: string, watcher: Watcher) {
    this.#root = root;
    this.#watcher = watcher;
  }

  /** Resolves once the new child has been told to start: a start that hangs must not keep a fix waiting. */
  async restart(changed: string[]): Promise<void> {
    const since = performance.now();
    if (changed.length > 0) console.error(`${this.#describe(changed)} changed.`);
    this.#watcher.alsoWatch([]);
    const [old, spare] = [this.#current, this.#spare];
    this.#current = this.#spare = undefined;
    const isFit = spare?.isAlive && !changed.some(isReadAtLaunch);
    const child = isFit ? spare : new Child(this.#root);
    this.#current = child;
    this.#retiring = Promise.all([old?.stop(PATIENCE_MS.reload), isFit || spare?.stop(0)]);
    await this.#retiring;
    if (this.#isStopping) return;
    child.onReport((report) => this.#heed(child, report, since));
    void child.exited.then(() => this.#waitForFix(child));
    void child.send({ is: "load", port: this.#port });
  }

  async #heed(child: Child, report: Report, since: number): Promise<void> {
    if (report.is === "loaded") {
      try {
        if (report.needsEmbedded) this.#postgres ??= joinEmbedded(join(this.#root, ".nuncio"));
        await this.#postgres;
        await child.send({ is: "serve" });
      } catch (error) {
        this.#postgres = undefined;
        console.error(messageOf(error));
        await child.stop(0);
      }
    } else if (report.is === "serving") {
      this.#watcher.alsoWatch(report.imports);
      const took = Math.round(performance.now() - since);
      console.error(
        report.port === this.#port ? `Reloaded in ${took} ms.` : `${report.banner}Watching for changes.`,
      );
      this.#port = report.port;
      this.#spare ??= new Child(this.#root);
    }
  }

  #waitForFix(child: Child): void {
    if (child !== this.#current || this.#isStopping) return;
    this.#watcher.alsoWatchData();
    console.error("The app is not running. Save a file to try again.");
    this.#spare ??= new Child(this.#root);
  }

  #describe([first = "", ...rest]: string[]): string {
    return relative(this.#root, first) + (rest.length > 0 ? ` and ${rest.length} more` : "");
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([this.#retiring, this.#current?.stop(PATIENCE_MS.exit), this.#spare?.stop(0)]);
    await (await this.#postgres?.catch(() => undefined))?.leave();
  }
}
