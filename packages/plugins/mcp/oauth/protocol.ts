import { matchesResource } from "./urls.ts";

export const GRANT_TYPES = ["authorization_code", "refresh_token"] as const;
export const AUTH_METHODS = ["none", "client_secret_basic", "client_secret_post"] as const;
export const NO_STORE = { "cache-control": "no-store" };

/** An error in OAuth's own terms. Its message quotes nothing that the client sent. */
export class OAuthError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

/** Answers a `OAuthError` as RFC 6749 specifies. Any other throw is left to the server. */
export async function withOAuthErrors(work: Promise<Response>): Promise<Response> {
  try {
    return await work;
  } catch (thrown) {
    if (!(thrown instanceof OAuthError)) throw thrown;
    const body = { error: thrown.code, error_description: thrown.message };
    if (thrown.code !== "invalid_client") return Response.json(body, { status: 400, headers: NO_STORE });
    const headers = { ...NO_STORE, "www-authenticate": 'Basic realm="oauth"' };
    return Response.json(body, { status: 401, headers });
  }
}

export async function formOf(request: Request): Promise<URLSearchParams> {
  if (/^application\/x-www-form-urlencoded\s*(;|$)/i.test(request.headers.get("content-type") ?? "")) {
    return new URLSearchParams(await request.text());
  }
  throw new OAuthError(
    "invalid_request",
    "Send a form, with Content-Type: application/x-www-form-urlencoded.",
  );
}

/** An empty parameter counts as absent, and a repeated one is refused. */
export function optional(params: URLSearchParams, name: string): string | undefined {
  const [value, another] = params.getAll(name);
  if (another !== undefined) throw new OAuthError("invalid_request", `Send ${name} only once.`);
  return value || undefined;
}

export function required(params: URLSearchParams, name: string): string {
  const value = optional(params, name);
  if (value === undefined) throw new OAuthError("invalid_request", `The parameter ${name} is missing.`);
  return value;
}

/** RFC 8707. There is one resource, so a client that names none gets a token for it too. */
export function checkResource(params: URLSearchParams, resource: string): void {
  if (params.getAll("resource").every((given) => given === "" || matchesResource(given, resource))) return;
  throw new OAuthError("invalid_target", `The only resource here is ${resource}.`);
}

/** The scopes asked for, or all that are `offered` if none is. */
export function requestedScopes(params: URLSearchParams, offered: string[]): string[] {
  // Clients add offline_access to ask for a refresh token, which they always get.
  const asked = (optional(params, "scope") ?? "")
    .split(" ")
    .filter((name) => name && name !== "offline_access");
  if (asked.length === 0 || offered.length === 0) return offered;
  if (asked.every((name) => offered.includes(name))) return offered.filter((name) => asked.includes(name));
  throw new OAuthError(
    "invalid_scope",
    `The application asked for a scope other than ${offered.join(", ")}.`,
  );
}
