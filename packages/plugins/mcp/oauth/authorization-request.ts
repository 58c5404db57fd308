import { type Client, findClient } from "./clients.ts";
import type { OAuthSettings } from "./options.ts";
import { checkResource, OAuthError, optional, requestedScopes, required } from "./protocol.ts";
import { isRegistered, withQuery } from "./redirects.ts";
import { type ServerUrls, serverUrls } from "./urls.ts";

/** A registered client, and one of its registered addresses: the only place where a user is ever sent. */
export interface AuthorizationRequest extends ServerUrls {
  client: Client;
  redirectUri: string;
  query: URLSearchParams;
}

export interface RequestedAccess {
  scopes: string[];
  codeChallenge: string;
}

export async function parseAuthorizationRequest(
  settings: OAuthSettings,
  request: Request,
): Promise<AuthorizationRequest> {
  const query = new URL(request.url).searchParams;
  const client = await findClient(required(query, "client_id"));
  if (!client) {
    throw new OAuthError(
      "invalid_client",
      "The application that sent you here is not registered. Remove this server from it, and add it again.",
    );
  }
  const [only, another] = client.redirectUris;
  const redirectUri = optional(query, "redirect_uri") ?? (another ? undefined : only);
  if (redirectUri === undefined || !isRegistered(redirectUri, client.redirectUris)) {
    throw new OAuthError(
      "invalid_request",
      "The address to send you back to (redirect_uri) is not one that the application registered.",
    );
  }
  return { ...serverUrls(settings, request.headers), client, redirectUri, query };
}

export function parseRequestedAccess(
  { scopes }: OAuthSettings,
  { query, resource }: AuthorizationRequest,
): RequestedAccess {
  if (required(query, "response_type") !== "code") {
    throw new OAuthError("unsupported_response_type", "The response_type must be code.");
  }
  const codeChallenge = optional(query, "code_challenge") ?? "";
  if (optional(query, "code_challenge_method") !== "S256" || !/^[\w-]{43}$/.test(codeChallenge)) {
    throw new OAuthError(
      "invalid_request",
      "PKCE is required: a code_challenge of 43 characters, with code_challenge_method=S256.",
    );
  }
  checkResource(query, resource);
  return { codeChallenge, scopes: requestedScopes(query, Object.keys(scopes)) };
}

/** Where to send the user with this answer. `iss` tells a client of many servers which one gave it (RFC 9207). */
export function returnUrl(
  { redirectUri, query, issuer }: AuthorizationRequest,
  answer: Record<string, string>,
): string {
  const state = query.get("state");
  return withQuery(redirectUri, { ...answer, ...(state && { state }), iss: issuer });
}
