import { type ActionMiddleware, useService } from "../core/index.ts";
import { databaseKey } from "./database.ts";

/** Runs the rest of the call in one transaction. A failure, a time-out or a cancel rolls it back. */
export const transaction: ActionMiddleware = {
  around: (connection, next) => useService(databaseKey).transaction(next, {}, connection.signal),
};
