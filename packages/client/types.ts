import type {
  ActionInput,
  ActionResponse,
  CallArguments,
  ChannelField,
  ChannelName,
  ErrorType,
  IfStream,
} from "../core/index.ts";
import type { ClientError } from "./error.ts";
import type { Serialized } from "./json.ts";
import type { QueryContext } from "./live-query.ts";
import type { Routes } from "./routes.ts";

/** The transport to prefer. A call that it cannot carry, such as an upload on a socket, takes the other. */
export type ClientTransport = "http" | "websocket";

/** The state of the socket. It is `idle` until it is needed, and `offline` while it is being retried. */
export type SocketStatus = "idle" | "connecting" | "open" | "offline";

export interface ClientOptions<Actions, Channels = unknown> {
  /** From nuncio.gen.ts. */
  routes: Routes<Actions, Channels>;
  /** The server's address, without `/api`. In a browser, the page's origin unless set, with the prefix of a `web.page`. */
  url?: string | undefined;
  /** `http` unless set. */
  via?: ClientTransport | undefined;
  /** Sent with each request. From a browser, a socket takes only those that carry a token or a key. */
  headers?: Record<string, string> | (() => Record<string, string>) | undefined;
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

export interface CallOptions {
  via?: ClientTransport | undefined;
  /** Ends the call as `CANCELLED`, or as `TIMEOUT` if it is from `AbortSignal.timeout`. */
  signal?: AbortSignal | undefined;
  /** For an action with `idempotent()`. */
  idempotencyKey?: string | undefined;
}

/** The callbacks of a subscription to a channel. */
export interface Subscriber<Message = unknown, Member = unknown> {
  /** Broadcasts arrive from now on. It is called at first, and on each new socket. */
  onSubscribed?(): void;
  onMessage?(message: Message): void;
  /** Everyone in a channel with presence, at first and after each change. */
  onMembers?(members: Member[]): void;
  /** Broadcasts may have been missed, so fetch the current state. */
  onGap?(): void;
  /**
   * The server has refused or ended the subscription.
   *
   * A temporary error is retried with a backoff, and any other on the next socket.
   */
  onError?(error: ClientError): void;
}

/** The callbacks of a subscription to a live action. */
export interface LiveSubscriber<Result = unknown> {
  /** The result at first, at each change, and after each error that has passed. */
  onResult(result: Result): void;
  /**
   * Results have stopped.
   *
   * A temporary error is retried with a backoff, and any other on the next socket.
   *
   * `NETWORK`, `UNAVAILABLE`, `TIMEOUT`, `INTERNAL`, an expired token and any error with `retryAfter`, such as a rate
   * limit, are temporary.
   */
  onError?(error: ClientError): void;
}

/** The names of the actions that have `live`. */
type LiveName<Actions> = {
  [Name in keyof Actions]: Actions[Name] extends { live: infer Live }
    ? Live extends true | object
      ? Name
      : never
    : never;
}[keyof Actions];

/** An action's result, or each chunk of its stream, as it arrives. */
export type ResultOf<A> = Serialized<ActionResponse<A>>;

type Expected<A> =
  "VALIDATION" | (A extends { errors: readonly (infer Type extends ErrorType)[] } ? Type : never);

/** What arrives on a channel with a schema. On any other, it is what the caller says. */
type Arriving<Declared, Given> = unknown extends Declared ? Given : Serialized<Declared>;

/** A stream is collected where one value is needed. */
type Collected<A> = IfStream<A, ResultOf<A>[], ResultOf<A>>;

// biome-ignore lint/suspicious/noConfusingVoidType: it lets `mutate()` be called with nothing.
type OrNothing<Input> = Record<never, never> extends Input ? Input | void : Input;

/** TanStack Query infers the type of `error` from this option, which is never set. */
interface FailsWithClientError {
  throwOnError?: (error: ClientError) => boolean;
}

/** Calls an app's actions and subscribes to its channels. Its methods need no `this`. */
export interface Client<Actions, Channels = unknown> {
  /**
   * Returns the result, or an async iterable for a stream. A failure is a `ClientError`.
   *
   * A stream starts when it is first read. Over HTTP, a slow reader slows the action down, and a file in a GET is
   * `VALIDATION`.
   */
  call<Name extends keyof Actions>(
    name: Name,
    ...rest: CallArguments<ActionInput<Actions[Name]>, CallOptions>
  ): IfStream<Actions[Name], AsyncIterable<ResultOf<Actions[Name]>>, Promise<ResultOf<Actions[Name]>>>;

  /**
   * As `call`, but `VALIDATION` and the types in the action's `errors` are returned. Others are thrown.
   *
   * A stream's chunks are collected into an array.
   */
  attempt<Name extends keyof Actions>(
    name: Name,
    ...rest: CallArguments<ActionInput<Actions[Name]>, CallOptions>
  ): Promise<
    | { data: Collected<Actions[Name]>; error?: undefined }
    | { data?: undefined; error: ClientError<Expected<Actions[Name]>> }
  >;

  /** Calls over HTTP and returns the response unread, for an action that returns a `Response`. */
  response<Name extends keyof Actions>(
    name: Name,
    ...rest: CallArguments<ActionInput<Actions[Name]>, Omit<CallOptions, "via">>
  ): Promise<Response>;

  /** Follows a live action's result over the socket, through lost connections, until the returned function is called. */
  live<Name extends LiveName<Actions>>(
    name: Name,
    params: ActionInput<Actions[Name]>,
    subscriber: LiveSubscriber<ResultOf<Actions[Name]>>,
  ): () => void;

  /**
   * For a `useQuery` that follows a live action while it has observers. The key is `[name, params, "live"]`.
   *
   * It has one subscription while it has an enabled observer, and a refetch replaces that. A server error fails the
   * query, and the next result clears the error.
   */
  queryOptions<Name extends LiveName<Actions>>(
    name: Name,
    params: ActionInput<Actions[Name]>,
    options: Pick<CallOptions, "via"> & { live: boolean },
  ): FailsWithClientError & {
    queryKey: [name: Name, params: unknown, live?: "live"];
    queryFn(context: QueryContext): Promise<ResultOf<Actions[Name]>>;
  };

  /**
   * For TanStack Query's `useQuery`. The key is `[name, params]`.
   *
   * A stream's chunks are collected into an array.
   */
  queryOptions<Name extends keyof Actions>(
    name: Name,
    ...rest: CallArguments<ActionInput<Actions[Name]>, Pick<CallOptions, "via">>
  ): FailsWithClientError & {
    queryKey: [name: Name, params: unknown];
    queryFn(context: { signal: AbortSignal }): Promise<Collected<Actions[Name]>>;
  };

  /** For TanStack Query's `useMutation`. `mutate` takes the params. */
  mutationOptions<Name extends keyof Actions>(
    name: Name,
    options?: Pick<CallOptions, "via">,
  ): FailsWithClientError & {
    mutationKey: [name: Name];
    mutationFn(params: OrNothing<ActionInput<Actions[Name]>>): Promise<Collected<Actions[Name]>>;
  };

  /** Listens to a channel, through lost connections, until the returned function is called. */
  subscribe<Message = unknown, Member = unknown, Name extends string = string>(
    channel: ChannelName<Channels, Name>,
    subscriber: Subscriber<
      Arriving<ChannelField<Channels, Name, "received">, Message>,
      Arriving<ChannelField<Channels, Name, "member">, Member>
    >,
  ): () => void;

  readonly status: SocketStatus;
  /** Reports the socket's status now and at each change, until the returned function is called. */
  watch(watcher: (status: SocketStatus) => void): () => void;
  /** Moves to a new socket, which has the current cookie. Calls in flight finish on the old one. */
  reconnect(): void;
  /** Ends the subscriptions, the socket and its calls. A later call may open another. */
  close(): void;
}
