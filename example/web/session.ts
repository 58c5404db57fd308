import { QueryObserver } from "@tanstack/react-query";
import type { ClientTransport, InputOf, ResultOf } from "nuncio/client";
import type { ClientActions } from "../nuncio.gen.ts";
import { client, queryClient, refresh } from "./client.ts";

export type User = ResultOf<ClientActions["session:create"]>["user"];

// The session is in a cookie, and only an HTTP response can set one.
const BY_HTTP: { via: ClientTransport } = { via: "http" };

export const sessionQuery = client.queryOptions("session:view", {}, BY_HTTP);

export async function signIn(credentials: InputOf<ClientActions["session:create"]>): Promise<void> {
  await client.call("session:create", credentials, BY_HTTP);
  await refresh("session:view");
}

export async function signOut(): Promise<void> {
  await client.call("session:destroy", {}, BY_HTTP);
  queryClient.setQueryData(sessionQuery.queryKey, { user: null, emailVerified: false });
}

let userId: number | undefined;
new QueryObserver(queryClient, sessionQuery).subscribe(({ data }) => {
  if (data?.user?.id === userId) return;
  userId = data?.user?.id;
  // The client does this itself after its own sign-in, but cannot see one in another tab.
  client.reconnect();
  for (const name of ["contacts:list", "messages:feed", "user:following"]) {
    queryClient.removeQueries({ queryKey: [name] });
  }
});
