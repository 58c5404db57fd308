import { type Channel, currentUser, signedIn } from "nuncio";
import { users } from "../schema/users.ts";

export class MessagesChannel implements Channel {
  name = "messages";
  description = "Each new message, and who is online.";
  middleware = [signedIn];
  replay = "5m";

  async presence() {
    const { id, name } = await currentUser(users);
    return { id, name };
  }
}
