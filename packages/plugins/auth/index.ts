// The entry point `nuncio/auth`. Every name here is public API.

export { betterAuth } from "./better-auth/plugin.ts";
export { hasRole, hasScope, signedInWith } from "./guards.ts";
export { type JwtClaims, jwt } from "./jwt/jwt.ts";
export { type ApiKeys, apiKeys } from "./keys/api-keys.ts";
export type { ApiKey } from "./keys/store.ts";
export { auth } from "./plugin.ts";
