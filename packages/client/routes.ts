import type { ErrorType } from "../core/index.ts";

/** How to reach one action. Without a `path`, only a socket can. */
export interface Route {
  method?: string;
  path?: string;
  /** Maps an input to the header that carries it. */
  headers?: Record<string, string>;
  /** The input that is the whole body. */
  body?: string;
  /** The inputs that go in the query, whatever the method. */
  query?: string[];
  /** Maps a list in the path or a header to the separator of its items. */
  separators?: Record<string, string>;
  /** The inputs in which the text `1` or `true` could be taken for a string. */
  json?: string[];
  /** Values of path parameters that would lead to another route, each as `name=value`. */
  taken?: string[];
  crossSite?: true;
  errors?: ErrorType[];
  stream?: true;
  socket?: false;
}

declare const actions: unique symbol;
declare const channels: unique symbol;

/** The route table in nuncio.gen.ts. Its type carries the actions and channels to the client. */
export interface Routes<Actions, Channels = unknown> {
  readonly [name: string]: Route;
  readonly [actions]?: Actions;
  readonly [channels]?: Channels;
}
