import type { ProcessReport } from "../plugins/plugin.ts";

const REPORT_TIMEOUT_MS = 2000;

/** Where a process stands among those of `nuncio start --processes`. */
export interface GroupPlace {
  index: number;
  count: number;
  /** No other process of the group is running. */
  isFirst: boolean;
  /** The group's port, once it has one. */
  port: number | undefined;
  /** The last reports of the process that this one replaces. */
  inherited: Map<string, unknown>;
}

/** The processes of `nuncio start --processes`, this one among them. */
export interface ProcessGroup {
  /** Whether all of them have started. It stays true while one is replaced. */
  readonly isStarted: boolean;
  /** From now on this process takes requests, so its reports count. */
  onListening(): void;
  /** Runs a job's attempt. Meanwhile this process is not taken to hang, however long it blocks. */
  runJob<Result>(attempt: () => Promise<Result>): Promise<Result>;
  gather(name: string, timeoutMs: number): Promise<ProcessReport<unknown>[]>;
}

/** Values that each process can read of itself, and that any of them can gather from all. */
export class ProcessReports {
  readonly #readers = new Map<string, (inherited: never) => unknown>();
  #group: ProcessGroup | undefined;
  #inherited = new Map<string, unknown>();

  join(group: ProcessGroup, inherited: Map<string, unknown>): void {
    this.#group = group;
    this.#inherited = inherited;
  }

  /** Returns the function that gathers the report, which gives `undefined` outside a group. */
  define<Value>(
    name: string,
    read: (inherited: Value | undefined) => Value | Promise<Value>,
    timeoutMs: number = REPORT_TIMEOUT_MS,
  ): () => Promise<ProcessReport<Value>[] | undefined> {
    if (this.#readers.has(name)) throw new Error(`The name "${name}" is gathered already. Choose another.`);
    this.#readers.set(name, read);
    // Every process runs the same code, so each value came from this `read`.
    return async () => (await this.#group?.gather(name, timeoutMs)) as ProcessReport<Value>[] | undefined;
  }

  read(name: string): unknown {
    // What is inherited under a name came from the reader of that name.
    return this.#readers.get(name)?.(this.#inherited.get(name) as never);
  }
}
