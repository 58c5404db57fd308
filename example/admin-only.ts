import { type ActionMiddleware, ErrorType, TypedError } from "nuncio";
import { currentUser } from "./current-user.ts";

/** Guards actions and channels alike. */
export const adminOnly: ActionMiddleware = {
  async guard(connection) {
    const { admin } = await currentUser(connection);
    if (!admin) throw new TypedError({ type: ErrorType.FORBIDDEN, message: "Only an admin may do this." });
  },
};
