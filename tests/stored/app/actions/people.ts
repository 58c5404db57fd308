import { type Action, type ActionParams, type Connection, HTTP_METHOD, signedIn } from "nuncio";
import { apiKeys } from "nuncio/auth";
import { z } from "zod";

export const keys = apiKeys();

export class SignIn implements Action {
  name = "sign-in";
  web = { route: "/session", method: HTTP_METHOD.POST };
  inputs = z.object({ userName: z.string() });

  run({ userName }: ActionParams<SignIn>, connection: Connection) {
    return connection.signIn({ userName });
  }
}

export class Me implements Action {
  name = "me";
  web = { route: "/me", method: HTTP_METHOD.GET };
  mcp = { tool: true };
  middleware = [signedIn];

  run(_params: ActionParams<Me>, connection: Connection) {
    return connection.requireSession().data;
  }
}

export class KeyCreate implements Action {
  name = "key:create";

  run() {
    return keys.create({ name: "Reports", as: { userName: "by key" } });
  }
}
