import type { AuthorizationRequest, RequestedAccess } from "./authorization-request.ts";
import { type Field, fieldHtml } from "./fields.ts";
import { Html, html } from "./html.ts";
import type { OAuthSettings } from "./options.ts";
import { NO_STORE } from "./protocol.ts";
import { isLoopback } from "./redirects.ts";
import type { Failure } from "./sign-in.ts";
import { STYLE } from "./style.ts";

/** The name of the two buttons. The colon keeps it apart from the action's inputs. */
export const DECISION = "oauth:decision";

const HEADERS = {
  ...NO_STORE,
  "content-type": "text/html; charset=utf-8",
  // There is no form-action, since browsers would apply it to the client's own redirects too.
  "content-security-policy": `default-src 'none'; style-src 'sha256-${Bun.SHA256.hash(STYLE, "base64")}'; base-uri 'none'; frame-ancestors 'none'`,
  "x-frame-options": "DENY",
  "referrer-policy": "same-origin",
};

interface Consent {
  settings: OAuthSettings;
  authorization: AuthorizationRequest;
  access: RequestedAccess;
  fields: Field[];
  /** What was sent, and why it did not sign in. */
  form?: URLSearchParams;
  failure?: Failure;
}

export function consentPage(
  { settings, authorization, access, fields, form, failure }: Consent,
  status = 200,
): Response {
  const app = settings.name ?? new URL(authorization.issuer).host;
  const client = authorization.client.name ?? "An unnamed application";
  const problemOf = (field: Field): string | undefined =>
    failure?.issues?.find(({ path }) => path[0] === field.name)?.message;
  const alert = fields.some(problemOf) ? "Check the marked fields." : failure?.message;
  const body = html`
    <h1>Let “<bdi>${client}</bdi>” use your account?</h1>
    <div>
      <p>It will act as you on ${app}${access.scopes.length > 0 ? ", and asks to:" : "."}</p>
      ${access.scopes.length > 0 && html`<ul>${access.scopes.map((name) => html`<li>${settings.scopes[name]}</li>`)}</ul>`}
    </div>
    <p class="quiet">
      Access goes to <strong>${new URL(authorization.redirectUri).host}</strong>${isLoopback(authorization.redirectUri) && ", a program on this computer"}.
      Its name has not been verified, so go on only if you started this yourself.
    </p>
    <form method="post">
      <h2>Sign in to ${app}</h2>
      ${alert && html`<p role="alert">${alert}</p>`}
      ${fields.map((field, index) => fieldHtml(field, `field-${index}`, form, problemOf(field)))}
      <div class="buttons">
        <button name="${DECISION}" value="allow">Sign in and allow</button>
        <button name="${DECISION}" value="deny" formnovalidate>Deny</button>
      </div>
    </form>`;
  return page(`${failure ? "Error: " : ""}Allow access to ${app}`, body, status);
}

export function errorPage(reason: string, back: string | undefined): Response {
  const body = html`
    <h1>This sign-in cannot go on</h1>
    <p>${reason}</p>
    <p class="quiet">Nothing has been shared.</p>
    ${back && html`<p><a href="${back}">Return to ${new URL(back).host}</a></p>`}`;
  return page("This sign-in cannot go on", body, 400);
}

function page(title: string, body: Html, status: number): Response {
  const { text } = html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${title}</title>
  <style>${new Html(STYLE)}</style>
</head>
<body><main>${body}</main></body>
</html>`;
  return new Response(text, { status, headers: HEADERS });
}
