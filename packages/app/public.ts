/// <reference types="bun-types" preserve="true" />
// The entry point `nuncio`. Each name here is a promise to keep it.

export {
  type Action,
  type ActionMiddleware,
  type ActionParams,
  type ActionResponse,
  type AppActions,
  type Connection,
  ErrorType,
  type Generated,
  HTTP_METHOD,
  isSecret,
  type Locals,
  paginationInputs,
  type Session,
  type SessionData,
  secret,
  signedIn,
  TypedError,
  toJson,
  zBooleanFromString,
} from "../core/index.ts";
export { type AppSchema, type PaginatedResult, paginate, transaction, zIdOrModel } from "../db/index.ts";
export type { FanOutStatus, JobDetails, JobInfo, QueueInfo, ScheduleInfo } from "../jobs/index.ts";
export { type Channel, idempotent, rateLimit } from "../state/index.ts";
export { api } from "./api.ts";
export type { Initializer } from "./initializers.ts";
export type { Plugin } from "./plugin.ts";
export type { PluginHost } from "./plugin-host.ts";
export { defineConfig } from "./settings.ts";
