export type { Page, PageFile, RawRoute, SocketHooks, WebHost } from "./host.ts";
export {
  ACCEPT_ENVELOPE,
  HTTP_STATUS,
  isPublicPath,
  OWN_PATHS,
  PAGE_ASSETS,
  SESSION_COOKIE,
} from "./http/conventions.ts";
export { type ErrorFormatter, encodeError } from "./http/response/error-format.ts";
export { problemDetails } from "./http/response/problem-details.ts";
export { addressOf } from "./http/routing/route-address.ts";
export type { WebServer } from "./server.ts";
export { limitSettings, originListSchema, webSettings } from "./settings.ts";
export { checkRoute, startWeb } from "./start.ts";
