// The entry point `nuncio/dashboard`. Each name here is a promise to keep it.
export { type DashboardOptions, dashboard } from "./plugin.ts";
