import { ErrorType, type SessionData } from "../../../app/public.ts";
import { type Asker, askerOf, returnUrl, type Terms, termsOf } from "./authorization-request.ts";
import { keepClient } from "./clients.ts";
import { createGrant } from "./grants.ts";
import type { OAuthSettings } from "./options.ts";
import { consentPage, DECISION, refusalPage } from "./pages.ts";
import { formOf, NO_STORE, Refusal } from "./protocol.ts";
import type { SignIn } from "./sign-in.ts";

const STATUS: Partial<Record<ErrorType, number>> = {
  [ErrorType.RATE_LIMITED]: 429,
  [ErrorType.INTERNAL]: 500,
  [ErrorType.UNAVAILABLE]: 503,
  [ErrorType.TIMEOUT]: 504,
};

/**
 * Shows the consent page, and takes its form, which is posted to the same URL. The user's cookie counts for
 * nothing here, so a forged post has no authority to borrow.
 */
export async function authorize(
  settings: OAuthSettings,
  signIn: SignIn,
  request: Request,
): Promise<Response> {
  let asker: Asker | undefined;
  try {
    asker = await askerOf(settings, request);
    const terms = termsOf(settings, asker);
    if (request.method !== "POST") return consentPage({ settings, asker, terms, fields: signIn.fields });

    const form = await formOf(request);
    if (form.get(DECISION) !== "allow") {
      return sendBack(asker, { error: "access_denied", error_description: "The user declined." });
    }
    const { data, failure } = await signIn.attempt(form, request);
    if (data) return sendBack(asker, { code: await allow(settings, asker, terms, data) });
    const status = STATUS[failure.type] ?? 400;
    return consentPage({ settings, asker, terms, fields: signIn.fields, form, failure }, status);
  } catch (thrown) {
    if (!(thrown instanceof Refusal)) throw thrown;
    // Anyone may register an address, so to go there unasked would make this an open redirector.
    const back = asker && returnUrl(asker, { error: thrown.code, error_description: thrown.message });
    return refusalPage(thrown.message, back);
  }
}

async function allow(
  { grantTtl }: OAuthSettings,
  { client, redirectUri, resource }: Asker,
  terms: Terms,
  data: SessionData,
): Promise<string> {
  await keepClient(client.id, grantTtl);
  return createGrant({ ...terms, clientId: client.id, redirectUri, resource }, data);
}

/** 303, since after a 307 the browser would post the password to the client. */
function sendBack(asker: Asker, answer: Record<string, string>): Response {
  return new Response(null, { status: 303, headers: { ...NO_STORE, location: returnUrl(asker, answer) } });
}
