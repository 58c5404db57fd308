/// <reference types="bun-types" preserve="true" />
// The entry point `nuncio`. Each name here is a promise to keep it.

export {
  type Action,
  type ActionMiddleware,
  type ActionParams,
  type ActionResponse,
  type AppActions,
  type AppChannels,
  type CallEvent,
  type Connection,
  type Duration,
  type ErrorBody,
  ErrorType,
  fail,
  type Generated,
  HTTP_METHOD,
  isSecret,
  type Locals,
  type Logger,
  offsetInputs,
  type PluginTransports,
  paginationInputs,
  type Session,
  type SessionData,
  secret,
  signedIn,
  TypedError,
  toJson,
  zBooleanFromString,
  zDuration,
} from "../core/index.ts";
export {
  type AppSchema,
  currentUser,
  db,
  one,
  type PaginatedResult,
  paginate,
  transaction,
  transactionWith,
  zIdOrModel,
} from "../stores/db/index.ts";
export { type Channel, idempotent, rateLimit } from "../stores/state/index.ts";
export type {
  EnqueueOptions,
  FanOutStatus,
  JobDetails,
  JobInfo,
  QueueInfo,
  ScheduleInfo,
} from "../transports/jobs/index.ts";
export { type ErrorFormatter, problemDetails, type RawRoute } from "../transports/web/index.ts";
export { api } from "./api.ts";
export { defineConfig } from "./config/config.ts";
export { defineEnv } from "./config/define-env.ts";
export type { Initializer } from "./lifecycle/initializers.ts";
export type { Plugin, PluginCommand, PluginHost } from "./plugins/plugin.ts";
