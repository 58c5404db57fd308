import {
  type Connection,
  ErrorType,
  type PluginHost,
  type Session,
  TypedError,
} from "../../../app/public.ts";
import { sessionIdOf } from "./grants.ts";
import type { OAuthSettings } from "./options.ts";
import { NO_STORE } from "./protocol.ts";
import { ACCESS_PREFIX, findAccess } from "./tokens.ts";
import { PATHS, serverUrls } from "./urls.ts";

/** Not async, so that a call with no such token creates no promise. */
export function identify(
  settings: OAuthSettings,
  headers: Headers,
  { type }: Connection,
): Promise<Session | TypedError> | TypedError | undefined {
  const token = /^Bearer +(\S+)$/i.exec(headers.get("authorization") ?? "")?.[1];
  if (!token?.startsWith(ACCESS_PREFIX)) return undefined;
  // The user consented to what MCP exposes, and not to every route and socket of the app.
  if (type !== "mcp")
    return unauthenticatedError(`This token is only for the MCP endpoint, ${settings.path}.`);
  return sessionOf(token, serverUrls(settings, headers).resource);
}

async function sessionOf(token: string, resource: string): Promise<Session | TypedError> {
  const access = await findAccess(token, resource);
  if (!access)
    return unauthenticatedError("The access token is unknown, expired or revoked, or is for another server.");
  const { grantId, data, scopes, expiresAt } = access;
  return { id: sessionIdOf(grantId), data, scopes, expiresAt: new Date(expiresAt) };
}

function unauthenticatedError(message: string): TypedError {
  return new TypedError({ type: ErrorType.UNAUTHENTICATED, message });
}

/** The 401 that starts a client's sign-in, unless some plugin knows the caller: an API key will do too. */
export async function challengeIfAnonymous(
  settings: OAuthSettings,
  host: PluginHost,
  request: Request,
): Promise<Response | undefined> {
  const { headers } = request;
  const outcome = await host.identify({ type: "mcp", headers, ip: host.clientIp(request) });
  if (!outcome.error && outcome.session) return undefined;
  // After a 401 a client gives up its tokens, which an outage must not make it do.
  if (outcome.error && outcome.error.type !== ErrorType.UNAUTHENTICATED) {
    throw new TypedError({ type: outcome.error.type, message: outcome.error.message });
  }
  const { issuer } = serverUrls(settings, headers);
  const scope = Object.keys(settings.scopes).join(" ");
  const isInvalid = outcome.error !== undefined || headers.has("authorization");
  const challengeParams = [
    `resource_metadata="${issuer}${PATHS.resourceMetadata}${settings.path}"`,
    ...(scope ? [`scope="${scope}"`] : []),
    ...(isInvalid ? ['error="invalid_token"'] : []),
  ];
  const body = {
    error: isInvalid ? "invalid_token" : "unauthorized",
    error_description:
      outcome.error?.message ?? "Sign in by OAuth, and send the access token as a Bearer token.",
  };
  return Response.json(body, {
    status: 401,
    headers: { ...NO_STORE, "www-authenticate": `Bearer ${challengeParams.join(", ")}` },
  });
}
