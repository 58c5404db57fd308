// What the app's one action does, with no framework.
import { eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/postgres-js";
import postgres from "postgres";
import { z } from "zod";
import { notes } from "./app/schema/notes.ts";

const { id } = z.object({ id: z.int() }).parse({ id: Number(process.argv[2]) });
const client = postgres(process.env["DATABASE_URL"] ?? "");
const [note] = await drizzle(client).select().from(notes).where(eq(notes.id, id));
console.log(JSON.stringify({ note }));
await client.end();
