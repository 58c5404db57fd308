import type { TypedError } from "../errors/errors.ts";

/** What makes a call one run of a live action. Only the transport's own call has it. */
export interface LiveRun {
  /** A repeat is logged only if it fails, stores no session, and counts towards no rate limit. */
  readonly isRepeat: boolean;
  /** Its result goes to many callers, so it has no middleware and may not ask who calls. */
  readonly isShared?: boolean;
  /** Set if the call runs on a snapshot. The store adds the key of each table that it has read. */
  readonly reads?: Set<string>;
  /** Set once the action reads `connection.locals`, through which what middleware has read reaches the result. */
  usesLocals?: boolean;
  /** Wraps all that follows the guards: the inputs, the `before` hooks and `run`. */
  wrap(work: () => Promise<unknown>): Promise<unknown>;
  /** Gives the result in place of `run`. */
  result?(): Promise<unknown>;
}

export interface ChangeListener {
  /** A commit has changed the table with this key, or the app has asked for `refreshKey` of an action. */
  changed(key: string): void;
  /** Anything may have changed unheard. */
  missed(): void;
  /** Changes have not been heard for too long. */
  lost(error: TypedError): void;
}

/** What live actions need from the database. */
export interface LiveStore {
  /** Resolves once every later commit will be heard. Call it once. */
  listen(listener: ChangeListener): Promise<void>;
  /** Some changes must be polled for, which is done only while someone subscribes. */
  setPolling(isWanted: boolean): void;
  /** Runs `work` read-only on one snapshot, and notes its tables in the current call's `reads`. */
  snapshot(work: () => Promise<unknown>): Promise<unknown>;
}

/** Among a run's `reads` if some of its tables are not known. */
export const ANY_CHANGE = "*";

export function refreshKey(action: string): string {
  return `action:${action}`;
}
