// What the command line shares with the client. It is not part of `nuncio/client`.
export { backoff } from "./backoff.ts";
export { readEvents } from "./server-sent-events.ts";
