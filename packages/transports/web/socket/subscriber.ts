import type { TypedError } from "../../../core/index.ts";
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
  /** The error for one more subscription, to a channel or a live action, if the socket has as many as it may. */
  checkSubscriptionLimit(): TypedError | undefined;
}
