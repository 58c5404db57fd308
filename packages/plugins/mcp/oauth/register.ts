import { z } from "zod";
import { saveClient } from "./clients.ts";
import { AUTH_METHODS, GRANT_TYPES, NO_STORE, OAuthError } from "./protocol.ts";
import { isRedirectUri } from "./redirects.ts";
import { hashOf, newSecret } from "./secrets.ts";

const REDIRECT_RULE =
  "Expected an https URL, or an http one on localhost, 127.0.0.1 or [::1], in at most 500 ASCII characters " +
  "and with no fragment or user name";

const including = (item: string) =>
  z
    .array(z.string())
    .refine((list) => list.includes(item), `Expected it to include ${item}`)
    .nullish();

/** Other fields, such as a logo's address, are dropped: they cannot be verified. */
const metadataSchema = z.object({
  redirect_uris: z.array(z.string().refine(isRedirectUri, REDIRECT_RULE)).min(1).max(10),
  client_name: z.string().max(100).transform(printable).nullish(),
  token_endpoint_auth_method: z.enum(AUTH_METHODS, `Expected one of ${AUTH_METHODS.join(", ")}`).nullish(),
  grant_types: including("authorization_code"),
  response_types: including("code"),
});

/** Invisible characters could reverse or hide the words around the name. */
function printable(name: string): string {
  return name.replace(/[\p{Cc}\p{Cf}\p{Cs}\s]+/gu, " ").trim();
}

/** RFC 7591. */
export async function register(request: Request): Promise<Response> {
  const { data, error } = metadataSchema.safeParse(await request.json().catch(() => undefined));
  if (error) throw toOAuthError(error.issues[0]);
  const method = data.token_endpoint_auth_method ?? "client_secret_basic";
  const secret = method === "none" ? undefined : newSecret();
  const client = {
    id: crypto.randomUUID(),
    name: data.client_name || null,
    redirectUris: data.redirect_uris,
    secretHash: secret ? hashOf(secret) : null,
  };
  await saveClient(client);
  const registered = {
    client_id: client.id,
    client_id_issued_at: Math.floor(Date.now() / 1000),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    client_name: client.name ?? undefined,
    redirect_uris: client.redirectUris,
    token_endpoint_auth_method: method,
    grant_types: GRANT_TYPES,
    response_types: ["code"],
  };
  return Response.json(registered, { status: 201, headers: NO_STORE });
}

function toOAuthError(issue: z.core.$ZodIssue | undefined): OAuthError {
  if (!issue?.path.length)
    return new OAuthError("invalid_client_metadata", "Send the metadata as a JSON object.");
  const code = issue.path[0] === "redirect_uris" ? "invalid_redirect_uri" : "invalid_client_metadata";
  return new OAuthError(code, `${issue.path.join(".")}: ${issue.message}.`);
}
