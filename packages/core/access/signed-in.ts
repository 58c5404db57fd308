import type { ActionMiddleware } from "../actions/action.ts";
import { ErrorType } from "../errors/errors.ts";

/**
 * Middleware that refuses anonymous callers as `UNAUTHENTICATED`.
 *
 * @example
 * ```ts
 * import { type Action, type Connection, signedIn } from "nuncio";
 *
 * export class SessionView implements Action {
 *   name = "session:view";
 *   middleware = [signedIn];
 *
 *   run(_params: object, connection: Connection) {
 *     return connection.requireSession().data;
 *   }
 * }
 * ```
 */
export const signedIn: ActionMiddleware = {
  openapi: { signedIn: true, errors: [ErrorType.UNAUTHENTICATED] },
  guard(connection) {
    connection.requireSession();
  },
};
