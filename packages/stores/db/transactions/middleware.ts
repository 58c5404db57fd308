import {
  type ActionMiddleware,
  type Connection,
  loadChecks,
  parseOptions,
  useService,
} from "../../../core/index.ts";
import { databaseKey } from "../database.ts";
import { type TransactionOptions, transactionOptions } from "./options.ts";

type Next = () => Promise<unknown>;

/** What an earlier middleware wants to run inside a call's transaction, around all of its work. */
export const transactionWrappers = new WeakMap<Connection, (next: Next) => Promise<unknown>>();

function inTransaction(options: TransactionOptions): ActionMiddleware {
  const middleware: ActionMiddleware = {
    around(connection, next) {
      const database = useService(databaseKey);
      const wrap = database.isInTransaction ? undefined : transactionWrappers.get(connection);
      return database.transaction(wrap ? () => wrap(next) : next, options, connection.signal);
    },
  };
  loadChecks.set(middleware, ({ isStream }) => {
    if (isStream && options.retries)
      throw new Error("A stream cannot take back its chunks. Remove `retries` from its transaction.");
  });
  return middleware;
}

/**
 * Runs the rest of the call in one transaction. A failure, a timeout or a cancellation rolls it back.
 *
 * The transaction also covers the lookups of inputs and the check of `outputs`.
 */
export const transaction: ActionMiddleware = inTransaction({});

/**
 * The `transaction` middleware with options.
 *
 * By default it has the server's isolation level, may write, and is not retried.
 *
 * @example
 * ```ts
 * import { transactionWith } from "nuncio";
 *
 * export const middleware = [transactionWith({ isolationLevel: "serializable", retries: 3 })];
 * ```
 */
export function transactionWith(options: TransactionOptions): ActionMiddleware {
  return inTransaction(parseOptions(transactionOptions, options, "transactionWith"));
}
