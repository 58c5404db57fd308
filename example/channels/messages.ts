import { type Channel, type Connection, signedIn } from "nuncio";
import { currentUser } from "../current-user.ts";

export class MessagesChannel implements Channel {
  name = "messages";
  description = "Each new message, and who is online.";
  middleware = [signedIn];
  replay = 5 * 60_000;

  async presence(connection: Connection) {
    const { id, name } = await currentUser(connection);
    return { id, name };
  }
}
