import { type Channel, currentUser, signedIn } from "nuncio";
import { z } from "zod";
import { users } from "../schema/users.ts";

export class MessagesChannel implements Channel {
  name = "messages";
  description = "Each new message, and who is online.";
  message = z.object({
    id: z.int(),
    body: z.string(),
    userId: z.int(),
    user_name: z.string(),
    createdAt: z.date(),
  });
  middleware = [signedIn];
  replay = "5m";

  async presence() {
    const { id, name, avatarId } = await currentUser(users);
    return { id, name, avatarId };
  }
}
