export type { Page, PageFile, RawRoute, WebHost } from "./host.ts";
export { HTTP_STATUS, isPublicPath, OWN_PATHS, PAGE_ASSETS, SESSION_COOKIE } from "./http/conventions.ts";
export { addressOf } from "./http/routing/route-address.ts";
export type { WebServer } from "./server.ts";
export { limitSettings, webSettings } from "./settings.ts";
export { checkRoute, startWeb } from "./start.ts";
