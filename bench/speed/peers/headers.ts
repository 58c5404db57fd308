/** What Nuncio sends with every response in production, and so every peer too. */
export const HEADERS = {
  "x-content-type-options": "nosniff",
  "x-frame-options": "SAMEORIGIN",
  "referrer-policy": "strict-origin-when-cross-origin",
  "content-security-policy": "base-uri 'self'; frame-ancestors 'self'; object-src 'none'",
  "strict-transport-security": "max-age=15552000",
};

/** Built once, for the peers on bare Bun. */
export const JSON_RESPONSE = {
  headers: new Headers({ ...HEADERS, "content-type": "application/json; charset=utf-8" }),
};
