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

interface TransactionMiddleware extends ActionMiddleware {
  /** The same middleware with an isolation level, an access mode, or retries after a serialization failure. */
  with(options: TransactionOptions): ActionMiddleware;
}

/** Runs the rest of the call in one transaction. A failure, a time-out or a cancel rolls it back. */
export const transaction: TransactionMiddleware = {
  ...inTransaction({}),
  with: (options) => inTransaction(parseOptions(transactionOptions, options, "transaction.with")),
};
