import type { ActionMiddleware } from "./action.ts";

/** Refuses anonymous callers as `UNAUTHENTICATED`. */
export const signedIn: ActionMiddleware = {
  guard(connection) {
    connection.requireSession();
  },
};
