import { ErrorType, type SessionData } from "../../../app/public.ts";
import {
  type AuthorizationRequest,
  parseAuthorizationRequest,
  parseRequestedAccess,
  type RequestedAccess,
  returnUrl,
} from "./authorization-request.ts";
import { markClientUsed } from "./clients.ts";
import { createGrant } from "./grants.ts";
import type { OAuthSettings } from "./options.ts";
import { consentPage, DECISION, errorPage } from "./pages.ts";
import { formOf, NO_STORE, OAuthError } from "./protocol.ts";
import type { SignIn } from "./sign-in.ts";

const STATUS: Partial<Record<ErrorType, number>> = {
  [ErrorType.RATE_LIMITED]: 429,
  [ErrorType.INTERNAL]: 500,
  [ErrorType.UNAVAILABLE]: 503,
  [ErrorType.TIMEOUT]: 504,
};

/**
 * Shows the consent page, and takes its form, which is posted to the same URL. The user's cookie is
 * ignored here, so a forged post (CSRF) cannot act as the user.
 */
export async function authorize(
  settings: OAuthSettings,
  signIn: SignIn,
  request: Request,
): Promise<Response> {
  let authorization: AuthorizationRequest | undefined;
  try {
    authorization = await parseAuthorizationRequest(settings, request);
    const access = parseRequestedAccess(settings, authorization);
    if (request.method !== "POST")
      return consentPage({ settings, authorization, access, fields: signIn.fields });

    const form = await formOf(request);
    if (form.get(DECISION) !== "allow") {
      return redirectToClient(authorization, {
        error: "access_denied",
        error_description: "The user declined.",
      });
    }
    const { data, failure } = await signIn.attempt(form, request);
    if (data)
      return redirectToClient(authorization, { code: await allow(settings, authorization, access, data) });
    const status = STATUS[failure.type] ?? 400;
    return consentPage({ settings, authorization, access, fields: signIn.fields, form, failure }, status);
  } catch (thrown) {
    if (!(thrown instanceof OAuthError)) throw thrown;
    // Anyone may register an address, so going there automatically would be an open redirect.
    const back =
      authorization && returnUrl(authorization, { error: thrown.code, error_description: thrown.message });
    return errorPage(thrown.message, back);
  }
}

async function allow(
  { grantTtl }: OAuthSettings,
  { client, redirectUri, resource }: AuthorizationRequest,
  access: RequestedAccess,
  data: SessionData,
): Promise<string> {
  await markClientUsed(client.id, grantTtl);
  return createGrant({ ...access, clientId: client.id, redirectUri, resource }, data);
}

/** 303, since after a 307 the browser would post the password to the client. */
function redirectToClient(authorization: AuthorizationRequest, answer: Record<string, string>): Response {
  return new Response(null, {
    status: 303,
    headers: { ...NO_STORE, location: returnUrl(authorization, answer) },
  });
}
