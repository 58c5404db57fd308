import { type Channel, signedIn } from "nuncio";
import { z } from "zod";
import { adminOnly } from "../admin-only.ts";

export class ContactsChannel implements Channel {
  name = "contacts";
  description = "The id and the assignee of each new entry from the contact form.";
  message = z.object({ id: z.int(), assigneeId: z.int().nullable() });
  middleware = [signedIn, adminOnly];
}
