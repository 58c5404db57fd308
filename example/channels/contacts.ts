import { type Channel, signedIn } from "nuncio";
import { adminOnly } from "../admin-only.ts";

export class ContactsChannel implements Channel {
  name = "contacts";
  description = "The id and the assignee of each new entry from the contact form.";
  middleware = [signedIn, adminOnly];
}
