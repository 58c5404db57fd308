// The entry point `nuncio/dashboard`. Every name here is public API.
export { dashboard } from "./plugin.ts";
