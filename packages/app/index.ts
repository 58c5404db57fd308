export type { Api } from "./api.ts";
export type { App } from "./app.ts";
export { loadEnvFile } from "./env-file.ts";
export { describeFault } from "./fault.ts";
export { loadApp } from "./load.ts";
export { OPENAPI_PATHS } from "./openapi.ts";
export type { PluginCommand } from "./plugin.ts";
export type { Config, Environment } from "./settings.ts";
export { folderOrigin, type Origin } from "./sources.ts";
