// The entry point `nuncio/client`. It runs in browsers, so it imports only types from other packages.

export type { ActionInput as InputOf } from "../core/index.ts";
export { createClient } from "./client.ts";
export { ClientError, type ClientErrorType } from "./error.ts";
export type { Routes } from "./routes.ts";
export type { Client, ResultOf, SocketStatus, Via } from "./types.ts";
export type { Wire } from "./wire.ts";
