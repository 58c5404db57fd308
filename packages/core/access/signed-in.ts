import type { ActionMiddleware } from "../actions/action.ts";
import { ErrorType } from "../errors/errors.ts";

/** Refuses anonymous callers as `UNAUTHENTICATED`. */
export const signedIn: ActionMiddleware = {
  openapi: { signedIn: true, errors: [ErrorType.UNAUTHENTICATED] },
  guard(connection) {
    connection.requireSession();
  },
};
