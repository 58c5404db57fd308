// The entry point `nuncio/client`. It runs in browsers, so it imports only types from other packages.

export type { ActionInput as InputOf } from "../core/index.ts";
export { createClient } from "./client.ts";
export type { Via, Wire } from "./deprecated-names.ts";
export { ClientError, type ClientErrorType } from "./error.ts";
export type { Serialized } from "./json.ts";
export type { Routes } from "./routes.ts";
export type { Client, ClientTransport, ResultOf, SocketStatus } from "./types.ts";
