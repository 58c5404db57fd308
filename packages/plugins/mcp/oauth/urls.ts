import { ErrorType, TypedError } from "../../../app/public.ts";
import type { OAuthSettings } from "./options.ts";

export const PATHS = {
  resourceMetadata: "/.well-known/oauth-protected-resource",
  serverMetadata: "/.well-known/oauth-authorization-server",
  register: "/oauth/register",
  authorize: "/oauth/authorize",
  token: "/oauth/token",
  revoke: "/oauth/revoke",
} as const;

export interface ServerUrls {
  issuer: string;
  /** The MCP endpoint, which is the audience of every token. */
  resource: string;
}

/** `Host` counts only outside production, where the server has already refused names that it does not know. */
export function serverUrls({ url, path }: OAuthSettings, headers: Headers): ServerUrls {
  const issuer = url ?? URL.parse(`http://${headers.get("host") ?? ""}`)?.origin;
  if (issuer) return { issuer, resource: issuer + path.replace(/\/$/, "") };
  throw new TypedError({ type: ErrorType.BAD_REQUEST, message: "The Host header is missing or invalid." });
}

/** The case of the scheme and host, a default port and a last slash make no difference. */
export function matchesResource(given: string, resource: string): boolean {
  return URL.parse(given)?.href.replace(/\/$/, "") === resource;
}
