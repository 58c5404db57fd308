export { content } from "./content.ts";
export { revokeGrants } from "./oauth/grants.ts";
export { mcp } from "./plugin.ts";
