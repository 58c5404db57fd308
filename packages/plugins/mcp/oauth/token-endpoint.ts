import { api } from "../../../app/public.ts";
import { type Client, findClient } from "./clients.ts";
import { deleteGrant, type Grant, grantOfCode, grantOfFamily } from "./grants.ts";
import type { OAuthSettings } from "./options.ts";
import {
  checkResource,
  formOf,
  NO_STORE,
  OAuthError,
  optional,
  requestedScopes,
  required,
} from "./protocol.ts";
import { hashOf } from "./secrets.ts";
import { familyOf, issueTokens, revokeToken, type Tokens } from "./tokens.ts";
import { serverUrls } from "./urls.ts";

const VERIFIER = /^[\w.~-]{43,128}$/;

export async function exchange(settings: OAuthSettings, request: Request): Promise<Response> {
  const form = await formOf(request);
  const client = await authenticate(request, form);
  const { resource } = serverUrls(settings, request.headers);
  checkResource(form, resource);
  const type = required(form, "grant_type");
  const redeem = type === "authorization_code" ? redeemCode : type === "refresh_token" ? refresh : undefined;
  if (!redeem) throw new OAuthError("unsupported_grant_type", "Use authorization_code or refresh_token.");
  return Response.json(await redeem(settings, form, client, resource), { headers: NO_STORE });
}

/** RFC 7009. An unknown token gets the same answer as a known one. */
export async function revoke(request: Request): Promise<Response> {
  const form = await formOf(request);
  const client = await authenticate(request, form);
  await revokeToken(required(form, "token"), client.id);
  return new Response(null, { headers: NO_STORE });
}

async function authenticate(request: Request, form: URLSearchParams): Promise<Client> {
  const basic = /^Basic +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  // Ids and secrets are made of characters that need no decoding.
  const [id, secret] = basic
    ? Buffer.from(basic, "base64").toString().split(":")
    : [optional(form, "client_id"), optional(form, "client_secret")];
  const client = await findClient(id ?? "");
  if (client && (client.secretHash === null || client.secretHash === hashOf(secret ?? ""))) return client;
  throw new OAuthError("invalid_client", "The client is unknown, or its secret is wrong. Register again.");
}

async function redeemCode(
  settings: OAuthSettings,
  form: URLSearchParams,
  client: Client,
  resource: string,
): Promise<Tokens> {
  const verifier = required(form, "code_verifier");
  const grant = await grantOfCode(required(form, "code"), client.id);
  if (grant?.resource !== resource) throw invalidGrant("The code is unknown or has expired.");
  // These come before the check for reuse, or whoever saw the code in a URL could end the grant.
  if (!VERIFIER.test(verifier) || hashOf(verifier) !== grant.codeChallenge) {
    throw invalidGrant("The code_verifier does not match the code_challenge.");
  }
  if ((optional(form, "redirect_uri") ?? grant.redirectUri) !== grant.redirectUri) {
    throw invalidGrant("The redirect_uri is not the one that the code was sent to.");
  }
  return (await issueTokens(settings, grant, grant.scopes)) ?? revokeAfterReuse("code", grant);
}

async function refresh(
  settings: OAuthSettings,
  form: URLSearchParams,
  client: Client,
  resource: string,
): Promise<Tokens> {
  const token = required(form, "refresh_token");
  const grant = await grantOfFamily(familyOf(token), client.id);
  if (grant?.resource !== resource) throw invalidGrant("The refresh token is unknown, expired or revoked.");
  const scopes = requestedScopes(form, grant.scopes);
  return (await issueTokens(settings, grant, scopes, token)) ?? revokeAfterReuse("refresh token", grant);
}

/** Two parties hold it, and nothing tells which is the thief, so both lose access. */
async function revokeAfterReuse(what: string, grant: Grant): Promise<never> {
  await deleteGrant(grant);
  const line = { clientId: grant.clientId, grantId: grant.id };
  api.logger.warn(line, `An OAuth ${what} was used twice, so its grant was revoked`);
  throw invalidGrant(`The ${what} was already used, so its tokens are revoked.`);
}

function invalidGrant(reason: string): OAuthError {
  return new OAuthError("invalid_grant", `${reason} Authorize again.`);
}
