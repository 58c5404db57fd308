import { type Action, type ActionParams, HTTP_METHOD, db as untypedDb } from "nuncio";
import { commentInputs, pageInputs, userInputs } from "../inputs.ts";
import { addComment, type Database, listMessages, viewUser } from "../queries.ts";

// An app gets the types of its tables from nuncio.gen.ts, which this one does without.
const db = untypedDb as unknown as Database;

export class MessageList implements Action {
  name = "message:list";
  web = { route: "/messages", method: HTTP_METHOD.GET };
  inputs = pageInputs;

  run(params: ActionParams<MessageList>) {
    return listMessages(db, params);
  }
}

export class UserView implements Action {
  name = "user:view";
  web = { route: "/user", method: HTTP_METHOD.GET };
  inputs = userInputs;

  run(params: ActionParams<UserView>) {
    return viewUser(db, params);
  }
}

export class CommentCreate implements Action {
  name = "comment:create";
  web = { route: "/comments", method: HTTP_METHOD.POST };
  inputs = commentInputs;

  run(params: ActionParams<CommentCreate>) {
    return addComment(db, params);
  }
}
