export type { Api } from "./api.ts";
export type { App } from "./app.ts";
export { loadApp } from "./load.ts";
export type { Config, Environment } from "./settings.ts";
