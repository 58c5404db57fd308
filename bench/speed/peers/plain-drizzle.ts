// Bare Bun with Drizzle as it comes: postgres.js, and ten connections like Nuncio.
import { drizzle } from "drizzle-orm/postgres-js";
import { commentInputs, pageInputs, userInputs } from "../apps/database/inputs.ts";
import { addComment, listMessages, viewUser } from "../apps/database/queries.ts";
import * as schema from "../apps/database/schema/tables.ts";
import { validated } from "./validated.ts";

const db = drizzle(process.env["DATABASE_URL"] ?? "", { schema });

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  routes: {
    "/api/messages": { GET: validated(pageInputs, (inputs) => listMessages(db, inputs)) },
    "/api/user": { GET: validated(userInputs, (inputs) => viewUser(db, inputs)) },
    "/api/comments": { POST: validated(commentInputs, (inputs) => addComment(db, inputs)) },
  },
});
console.error(`listening on ${server.url}`);
