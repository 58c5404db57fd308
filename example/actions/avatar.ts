import { eq } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  type Connection,
  currentUser,
  db,
  fail,
  one,
  rateLimit,
  signedIn,
  transaction,
} from "nuncio";
import { deleteFile, serveFile, storeFile } from "nuncio/files";
import { z } from "zod";
import { users, zOwnUser } from "../schema/users.ts";

const types = ["image/png", "image/jpeg", "image/webp", "image/gif"];

export class AvatarUpload implements Action {
  name = "avatar:upload";
  description = "Set your picture: a PNG, JPEG, WebP or GIF of at most 2 MB.";
  // The body also holds the form around the file.
  web = { route: "/me/avatar", method: "PUT", maxBody: 2_100_000 };
  middleware = [signedIn, rateLimit({ max: 20, window: "1m", per: "address" }), transaction];
  inputs = z.object({ image: z.file().max(2_000_000, "Choose a picture of at most 2 MB.") });
  outputs = z.object({ user: zOwnUser });

  async run({ image }: ActionParams<AvatarUpload>) {
    // The name on the user's disk is private, and would be sent with the picture.
    const { id } = await storeFile(image, { types, name: "avatar" });
    return { user: await replaceAvatar(id) };
  }
}

export class AvatarDelete implements Action {
  name = "avatar:delete";
  description = "Remove your picture.";
  web = { route: "/me/avatar", method: "DELETE" };
  middleware = [signedIn, transaction];

  async run() {
    await replaceAvatar(null);
  }
}

export class AvatarView implements Action {
  name = "avatar:view";
  description = "Send the picture with a user's avatarId. It is public, like the messages.";
  web = { route: "/avatars/:avatarId", method: "GET" };
  openapi = { responses: { 200: { description: "The picture.", types } } };
  inputs = z.object({ avatarId: z.uuid() });
  errors = ["NOT_FOUND"] as const;

  async run({ avatarId }: ActionParams<AvatarView>, { request }: Connection) {
    // Files have no owner. Without this check, the route would send any file that the app stores.
    if (!(await db.$count(users, eq(users.avatarId, avatarId))))
      fail("NOT_FOUND", "There is no such picture.");
    return serveFile(avatarId, request);
  }
}

async function replaceAvatar(avatarId: string | null) {
  const isMe = eq(users.id, (await currentUser(users)).id);
  // With the lock, the second of two uploads at once deletes the file of the first.
  const before = await one(db.select().from(users).where(isMe).for("update"));
  if (before.avatarId) await deleteFile(before.avatarId);
  return one(db.update(users).set({ avatarId }).where(isMe).returning());
}
