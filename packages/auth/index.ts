// The entry point `nuncio/auth`. Each name here is a promise to keep it.

export { hasRole, hasScope, signedInWith } from "./guards.ts";
export { type JwtClaims, type JwtOptions, jwt } from "./jwt/jwt.ts";
export { type ApiKeys, type ApiKeysOptions, apiKeys } from "./keys/api-keys.ts";
export type { ApiKey, NewKey } from "./keys/store.ts";
export { auth } from "./plugin.ts";
