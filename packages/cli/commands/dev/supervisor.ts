import { join, relative } from "node:path";
import { messageOf } from "../../../core/index.ts";
import { joinEmbedded } from "../../../stores/db/index.ts";
import { AppProcess } from "./app-process.ts";
import { reachableFiles } from "./imports.ts";
import type { ChildMessage } from "./messages.ts";
import { isReadAtLaunch, type Watcher } from "./watcher.ts";

/** How long the app has to stop before it is killed. */
const STOP_TIMEOUT_MS = { reload: 500, exit: 5000 };
/** A start that takes longer may be stuck, and would then never say what it imports. */
const SLOW_START_MS = 3000;

/**
 * Runs the app in one child process after another, and keeps the embedded Postgres up between them.
 *
 * The port refuses connections until the new process listens. With `PORT=0`, the first free port is kept. A save during
 * a restart causes another restart. The app ends with `nuncio dev`, even after a `kill -9`.
 */
export class Supervisor {
  readonly #root: string;
  readonly #watcher: Watcher;
  #current: AppProcess | undefined;
  /** Started in advance, since importing the libraries takes most of the start-up time. */
  #spare: AppProcess | undefined;
  #postgres: ReturnType<typeof joinEmbedded> | undefined;
  #port: number | undefined;
  #stoppingOld: Promise<unknown> | undefined;
  #isStopping = false;
  #slowStart: Timer | undefined;

  constructor(root: string, watcher: Watcher) {
    this.#root = root;
    this.#watcher = watcher;
  }

  /** Resolves once the new child has been told to start: a start that hangs must not delay the next reload. */
  async restart(changed: string[]): Promise<void> {
    const since = performance.now();
    if (changed.length > 0) console.error(`${this.#describe(changed)} changed.`);
    this.#watcher.appIsStarting();
    clearTimeout(this.#slowStart);
    this.#slowStart = setTimeout(() => this.#watcher.addImports(reachableFiles(this.#root)), SLOW_START_MS);
    const [old, spare] = [this.#current, this.#spare];
    this.#current = this.#spare = undefined;
    const canUseSpare = spare?.isAlive && !changed.some(isReadAtLaunch);
    const child = canUseSpare ? spare : new AppProcess(this.#root);
    this.#current = child;
    this.#stoppingOld = Promise.all([old?.stop(STOP_TIMEOUT_MS.reload), canUseSpare || spare?.stop(0)]);
    await this.#stoppingOld;
    if (this.#isStopping) return;
    child.onMessage((message) => this.#handleMessage(child, message, since));
    void child.exited.then(() => this.#waitForFix(child));
    void child.send({ is: "load", port: this.#port });
  }

  async #handleMessage(child: AppProcess, message: ChildMessage, since: number): Promise<void> {
    if (message.is === "loaded") {
      try {
        if (message.needsEmbedded)
          this.#postgres ??= joinEmbedded(join(this.#root, ".nuncio"), message.embeddedBuild);
        await this.#postgres;
        await child.send({ is: "serve" });
      } catch (error) {
        this.#postgres = undefined;
        console.error(messageOf(error));
        await child.stop(0);
      }
    } else if (message.is === "failed") {
      this.#watcher.addImports(message.imports);
    } else if (message.is === "serving") {
      clearTimeout(this.#slowStart);
      this.#watcher.appIsServing(message.imports);
      const took = Math.round(performance.now() - since);
      console.error(
        message.port === this.#port ? `Reloaded in ${took} ms.` : `${message.banner}Watching for changes.`,
      );
      this.#port = message.port;
      this.#spare ??= new AppProcess(this.#root);
    }
  }

  #waitForFix(child: AppProcess): void {
    if (child !== this.#current || this.#isStopping) return;
    clearTimeout(this.#slowStart);
    this.#watcher.appHasEnded();
    console.error("The app is not running. Save a file to try again.");
    this.#spare ??= new AppProcess(this.#root);
  }

  #describe([first = "", ...rest]: string[]): string {
    return relative(this.#root, first) + (rest.length > 0 ? ` and ${rest.length} more` : "");
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all([this.#stoppingOld, this.#current?.stop(STOP_TIMEOUT_MS.exit), this.#spare?.stop(0)]);
    await (await this.#postgres?.catch(() => undefined))?.leave();
  }
}
