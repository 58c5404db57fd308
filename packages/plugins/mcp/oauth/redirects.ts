const LOOPBACK = /^(http:\/\/(?:127\.0\.0\.1|\[::1\]|localhost))(?::\d+)?(?=[/?]|$)/;
const HTTPS = /^https:\/\/[^/?@]+(?=[/?]|$)/;
/** Parsers disagree about spaces and backslashes, and a fragment would swallow the code. */
const PLAIN = /^[!"$-[\]-~]{1,500}$/;

export function isLoopback(uri: string): boolean {
  return LOOPBACK.test(uri);
}

/** MCP allows only HTTPS and loopback. */
export function isRedirectUri(uri: string): boolean {
  return PLAIN.test(uri) && (HTTPS.test(uri) || isLoopback(uri)) && URL.canParse(uri);
}

/** Letter for letter, except for a loopback port, which a native client picks again each time (RFC 8252). */
export function isRegistered(uri: string, registered: readonly string[]): boolean {
  return isRedirectUri(uri) && registered.some((each) => withoutPort(each) === withoutPort(uri));
}

function withoutPort(uri: string): string {
  return uri.replace(LOOPBACK, "$1");
}

/** Keeps the client's own query as it was written. */
export function withQuery(uri: string, params: Record<string, string>): string {
  return `${uri}${uri.includes("?") ? "&" : "?"}${new URLSearchParams(params)}`;
}
