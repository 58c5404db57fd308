import { type Action, type ActionParams, HTTP_METHOD } from "nuncio";
import { z } from "zod";

export class Status implements Action {
  name = "status";
  web = { route: "/status", method: HTTP_METHOD.GET };

  run() {
    return { status: "ok" };
  }
}

export class MessageCreate implements Action {
  name = "message:create";
  web = { route: "/rooms/:room/messages", method: HTTP_METHOD.POST };
  inputs = z.object({
    room: z.string().min(3).max(32),
    author: z.string().min(1).max(64),
    text: z.string().min(1).max(1000),
    tags: z.array(z.string().max(32)).max(10),
    urgent: z.boolean(),
  });

  run({ room, author, text, tags, urgent }: ActionParams<MessageCreate>) {
    return { message: { room, author, text, tags, urgent } };
  }
}

export class ItemsCount implements Action {
  name = "items:count";
  web = { route: "/items/count", method: HTTP_METHOD.POST };
  inputs = z.object({ items: z.array(z.object({ id: z.int().min(1), name: z.string().max(200) })) });

  run({ items }: ActionParams<ItemsCount>) {
    return { count: items.length };
  }
}
