import { type ActionMiddleware, currentUser, fail } from "nuncio";
import { users } from "./schema/users.ts";

/** Guards actions and channels alike. */
export const adminOnly: ActionMiddleware = {
  async guard() {
    const { admin } = await currentUser(users);
    if (!admin) fail("FORBIDDEN", "Only an admin may do this.");
  },
};
