// The entry point `nuncio/auth`. Each name here is a promise to keep it.

export { hasRole, hasScope, signedInWith } from "./guards.ts";
export { type JwtClaims, jwt } from "./jwt/jwt.ts";
export { type ApiKeys, apiKeys } from "./keys/api-keys.ts";
export type { ApiKey } from "./keys/store.ts";
export { auth } from "./plugin.ts";
