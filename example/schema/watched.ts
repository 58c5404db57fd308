import { watchTables } from "nuncio/data";
import { follows } from "./follows.ts";
import { messages } from "./messages.ts";
import { users } from "./users.ts";

/** The tables that live actions read. */
export const watched = watchTables(follows, messages, users);
