import type { OAuthSettings } from "./options.ts";
import { AUTH_METHODS, GRANT_TYPES } from "./protocol.ts";
import { PATHS, serverUrls } from "./urls.ts";

/** RFC 9728: tells a client of the MCP endpoint where to sign in. */
export function resourceMetadata(settings: OAuthSettings, request: Request): Response {
  const { issuer, resource } = serverUrls(settings, request.headers);
  return Response.json({
    resource,
    resource_name: settings.name,
    authorization_servers: [issuer],
    bearer_methods_supported: ["header"],
    scopes_supported: scopeNames(settings),
  });
}

/** RFC 8414. */
export function serverMetadata(settings: OAuthSettings, request: Request): Response {
  const { issuer } = serverUrls(settings, request.headers);
  return Response.json({
    issuer,
    authorization_endpoint: issuer + PATHS.authorize,
    token_endpoint: issuer + PATHS.token,
    registration_endpoint: issuer + PATHS.register,
    revocation_endpoint: issuer + PATHS.revoke,
    scopes_supported: scopeNames(settings),
    response_types_supported: ["code"],
    response_modes_supported: ["query"],
    grant_types_supported: GRANT_TYPES,
    code_challenge_methods_supported: ["S256"],
    token_endpoint_auth_methods_supported: AUTH_METHODS,
    revocation_endpoint_auth_methods_supported: AUTH_METHODS,
    authorization_response_iss_parameter_supported: true,
    client_id_metadata_document_supported: false,
  });
}

function scopeNames({ scopes }: OAuthSettings): string[] | undefined {
  const names = Object.keys(scopes);
  return names.length > 0 ? names : undefined;
}
