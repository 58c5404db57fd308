import { sql } from "drizzle-orm";
import { type Action, type ActionMiddleware, api, type Connection } from "nuncio";
import { z } from "zod";

type Script = (connection: Connection) => unknown;

const scripts = new Map<string, Script>();

/** An action that runs whatever function a test hands it, through `script`. */
export function scriptedAction(name: string, middleware: ActionMiddleware[], timeout?: number): Action {
  return {
    name,
    web: { route: `/${name}`, method: "POST" },
    inputs: z.object({ script: z.string() }),
    middleware,
    ...(timeout && { timeout }),
    run: ({ script }: { script: string }, connection: Connection) => scripts.get(script)?.(connection),
  };
}

/** The params with which a scripted action runs `run`. */
export function script(run: Script): { script: string } {
  const id = crypto.randomUUID();
  scripts.set(id, run);
  return { script: id };
}

export const MARKS = "create table marks (name text not null)";

export async function mark(name: string): Promise<void> {
  await api.db.db.execute(sql`insert into marks values (${name})`);
}
