import { eq } from "drizzle-orm";
import { type Action, type ActionParams, api, HTTP_METHOD } from "nuncio";
import { z } from "zod";
import { notes } from "../schema/notes.ts";

export class NoteView implements Action {
  name = "note:view";
  web = { route: "/notes/:id", method: HTTP_METHOD.GET };
  inputs = z.object({ id: z.int() });

  async run({ id }: ActionParams<NoteView>) {
    const [note] = await api.db.db.select().from(notes).where(eq(notes.id, id));
    return { note };
  }
}
