// The entry point `nuncio/dashboard`. Each name here is a promise to keep it.
export { dashboard } from "./plugin.ts";
