import type {
  ActionMiddleware,
  Connection,
  LiveActions,
  Logger,
  Pipeline,
  Registry,
  Services,
  Sessions,
  TypedError,
} from "../../core/index.ts";
import type { Channels, PubSub } from "../../stores/state/index.ts";
import type { LimitSettings, WebSettings } from "./settings.ts";

/** A plugin's own HTTP route. */
export interface RawRoute {
  method: string;
  /** The whole path, with `:param` and a last `*rest`. No prefix is added. */
  path: string;
  /**
   * It gets a `connection` when the route has `middleware` or is `restricted`.
   *
   * It gets the body as it was sent: gzip is not decompressed.
   */
  handler(
    request: Request,
    params: Record<string, string>,
    connection?: Connection,
  ): Response | Promise<Response>;
  /**
   * Runs first, with the caller identified by the cookie or by plugins. The config's middleware does not.
   *
   * A failure is logged, and `onCall` sees it as an action with a name such as `GET /memory`. A success is not logged.
   */
  middleware?: readonly ActionMiddleware<never>[] | undefined;
  /**
   * Without a guard (`signedIn` and rate limits do not count), it serves only this machine.
   *
   * If other machines could reach it, the app fails to start.
   */
  restricted?: boolean;
  /** Lets pages on any site call this route. `false` keeps it out of `web.allowedOrigins: "*"`. */
  crossSite?: boolean;
  /** `false` keeps its errors in the envelope, for a route whose callers do not know the app's `web.formatError`. */
  formatErrors?: boolean;
  /** Makes a worker-only process listen too. It then serves only such routes and the health checks. */
  onWorkers?: boolean;
  /** Gives the handler the body unread and with no limit. The handler must limit its size and its time. */
  streamBody?: boolean;
}

interface SocketOpenEvent {
  /** Unique, and the same at the socket's opening and closing. */
  socketId: string;
  /**
   * The socket's caller at this moment.
   *
   * Its session is undefined if the credentials are refused. A browser that sends its token in a frame is anonymous
   * when the socket opens.
   */
  connection: Connection;
}

interface SocketCloseEvent extends SocketOpenEvent {
  /** The WebSocket close code: 1001 at a shutdown, and 1006 if the connection was lost. */
  code: number;
  reason: string;
}

/**
 * A plugin's hooks for WebSockets.
 *
 * The hooks can use `db` and `api`. No middleware runs, so they are in no tenant. A hook that throws or takes over 10
 * seconds is logged as a failed call.
 */
export interface SocketHooks {
  /** Runs when a socket has opened. It cannot refuse the socket, and frames do not wait for it. */
  onSocketOpen?(event: SocketOpenEvent): unknown;
  /** Runs once for each socket that opened, after `onSocketOpen` has ended. A shutdown waits for it. */
  onSocketClose?(event: SocketCloseEvent): unknown;
}

/** One file of the bundled `web.page`. */
export interface PageFile {
  /** `/` for the HTML. The others are under `PAGE_ASSETS`, with a hash of their content in the name. */
  path: string;
  type: string;
  bytes: Uint8Array<ArrayBuffer>;
}

/** Returns the files of `web.page` as they are now: the same objects for as long as nothing has changed. */
export type Page = () => Promise<PageFile[]>;

/** What the web server needs from the app. */
export interface WebHost {
  readonly registry: Registry;
  readonly pipeline: Pipeline;
  readonly live: LiveActions;
  readonly channels: Channels;
  readonly pubsub: PubSub;
  readonly sessions: Sessions;
  readonly services: Services;
  readonly logger: Logger;
  readonly routes: readonly { route: RawRoute; source: string }[];
  readonly socketHooks: readonly SocketHooks[];
  /** In a worker: serves `routes` and the health checks, and no action, socket or file. */
  readonly onlyRoutes?: boolean;
  /** The headers that a socket may set by a frame. */
  readonly credentialHeaders?: readonly string[];
  /** The `WWW-Authenticate` header for a refusal. Empty if there is none. */
  readonly challenge?: (error: TypedError) => string;
  /** In a group of processes: whether this one opens the port, or joins those that have it. */
  readonly sharedPort?: "open" | "join" | undefined;
  readonly web: WebSettings;
  readonly limits: LimitSettings;
  readonly production: boolean;
  readonly publicDir: string;
  readonly page: Page | undefined;
  isReady(): Promise<boolean>;
}

/** The settings that decide who can reach the server. */
export type Exposure = Pick<WebHost, "production" | "web">;
