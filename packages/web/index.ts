export type { RawRoute, WebHost } from "./host.ts";
export { SESSION_COOKIE } from "./http/cookie.ts";
export { PAGE_ASSETS, type Page, type PageFile } from "./http/page.ts";
export { isPublic } from "./http/public-files.ts";
export { HTTP_STATUS } from "./http/responses.ts";
export { addressOf } from "./http/route-address.ts";
export type { WebServer } from "./server.ts";
export { limitSettings, webSettings } from "./settings.ts";
export { startWeb } from "./start.ts";
