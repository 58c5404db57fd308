import type { WebHost } from "../host.ts";
import type { SocketIdentity } from "./identity.ts";
import type { SocketWriter } from "./socket-writer.ts";
import type { TopicRouter } from "./topic-router.ts";

/** What a subscription needs from its socket. */
export interface Subscriber {
  readonly host: WebHost;
  readonly topics: TopicRouter;
  readonly writer: SocketWriter;
  readonly identity: SocketIdentity;
}
