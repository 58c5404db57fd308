import { resolve } from "node:path";
import type { App, AppSource } from "../app/index.ts";
import { type Call, ErrorType, SetupError, TypedError, toTypedError } from "../core/index.ts";
import { appFolderError } from "./app-folder.ts";
import { unloadBunEnvFiles } from "./bun-env.ts";
import { Output } from "./output.ts";

/** The options that come before a command or an action's name. */
export interface Options {
  root?: string;
  as?: string;
  input?: string;
  tenant?: string;
  url?: string;
  headers?: string[];
  live?: boolean;
}

const CLEAN_UP_TIMEOUT_MS = 2000;

/** One run of the command: what it was given, the app that it loaded, and how it is to end. */
export class Invocation {
  readonly output: Output = new Output();
  readonly options: Options = {};
  /** For a command that has printed its result and still failed. */
  exitCode = 0;
  /** For a server, being told to stop is the normal way to end. */
  isServer = false;
  /** Rejects when a signal or an uncaught exception aborts the command. */
  readonly aborted: Promise<never>;
  /** The reason when it was a signal. */
  readonly interruption: TypedError = new TypedError({
    type: ErrorType.CANCELLED,
    message: "The command was interrupted.",
  });
  /** The call that the command makes, if it makes one. */
  call: Call | undefined;
  /** The id of the call that failed, where that was on a server or in a subscription. */
  requestId: string | undefined;
  /** The app, when this process is what `nuncio build` made. */
  readonly built: AppSource | undefined;
  /** What the command has to undo, however it ends. It runs before the app is stopped. */
  onStop: (() => Promise<void>) | undefined;
  #app: App | undefined;

  constructor(interrupted: AbortSignal, built?: AppSource) {
    this.built = built;
    const { promise, reject } = Promise.withResolvers<never>();
    this.aborted = promise;
    if (interrupted.aborted) reject(this.interruption);
    interrupted.addEventListener("abort", () => reject(this.interruption));
    process.on("unhandledRejection", (reason) => this.log("Unhandled rejection", reason));
    process.on("uncaughtException", (error) => {
      this.log("Uncaught exception", error);
      this.exitCode = 1;
      reject(toTypedError(error));
    });
  }

  get root(): string {
    return resolve(this.options.root ?? ".");
  }

  /** Loads the app, and starts no database. */
  async load(): Promise<App> {
    return this.#app ?? this.#load(false, appFolderError(this.root, this.built));
  }

  /** The same, but a mistake in an action does not stop it: that action may need the very migration. */
  async loadForMigrations({ mayBeNew = false } = {}): Promise<App> {
    const problem = mayBeNew ? undefined : appFolderError(this.root, this.built);
    return (
      this.#app ??
      this.#load(false, problem).catch(async (error: unknown) => {
        if (!(error instanceof SetupError)) throw error;
        const app = await this.#load(true, problem);
        console.error(`Warning: only the config and schema/ were loaded. ${error.message}`);
        return app;
      })
    );
  }

  async #load(onlySchema: boolean, problem: SetupError | undefined): Promise<App> {
    if (problem) throw problem;
    unloadBunEnvFiles(this.root);
    if (!this.isServer) this.output.reserveStdout();
    const { loadApp } = await import("../app/index.ts");
    const loading = loadApp({
      root: this.root,
      built: this.built,
      onlySchema,
      logTo: this.isServer ? "stdout" : "stderr",
    });
    this.#app = await this.unlessAborted(loading);
    return this.#app;
  }

  /** Rejects if the command is aborted, so that it does not go on to its next step. */
  unlessAborted<Value>(work: Promise<Value>): Promise<Value> {
    return Promise.race([this.aborted, work]);
  }

  /** Loads the app and opens all that a call needs, or only the stores. */
  async open(how: "open" | "openStores"): Promise<App> {
    const app = await this.load();
    await this.unlessAborted(app[how]());
    return app;
  }

  /** Runs `work` in the tenant that `--tenant` names, if it was given. The app must be open. */
  async inTenant<Result>(work: () => Promise<Result>): Promise<Result> {
    const { tenant } = this.options;
    return tenant === undefined
      ? work()
      : (await this.load()).infrastructure.tenants.enter(tenant, () => work());
  }

  log(message: string, err: unknown, fields: object = {}): void {
    if (this.#app) this.#app.logger.error({ ...fields, err }, message);
    else console.error(`${message}:`, err);
  }

  /** Gives an action that watches its abort signal time to clean up while the database is still open. */
  async cancelCall(reason: TypedError): Promise<void> {
    this.call?.abort(reason);
    await Promise.race([Promise.allSettled([this.call?.work]), Bun.sleep(CLEAN_UP_TIMEOUT_MS)]);
  }

  async stop(): Promise<void> {
    try {
      await this.onStop?.();
    } finally {
      await this.#app?.stop();
    }
  }
}
