import { join } from "node:path";
import { testApp } from "../../testing/index.ts";
import { mcp } from "../index.ts";

export const ISSUER = "https://app.test";
export const RESOURCE = `${ISSUER}/mcp`;
export const CALLBACK = "https://client.test/back?from=app";
/** The pair in appendix B of RFC 7636. */
export const VERIFIER = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

export function bootApp(oauth = {}, env = {}, plugins = []) {
  const scopes = { read: "Read your notes", write: "Change your notes" };
  return testApp({
    root: join(import.meta.dirname, "../../../tests/fixtures/oauth"),
    workers: false,
    env,
    config: {
      web: { trustProxy: true },
      plugins: [...plugins, mcp({ oauth: { signIn: "sign-in", url: ISSUER, scopes, ...oauth } })],
    },
  });
}

const formOf = (fields) =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined));

/** A client's steps, made by hand so that a test can spoil any one. It never follows a redirect. */
export function stepsOn({ url }) {
  let addresses = 0;
  const post = (path, fields, headers = {}) =>
    fetch(new URL(path, url), { method: "POST", body: formOf(fields), headers, redirect: "manual" });

  const steps = {
    post,
    register: (metadata = {}, address = `2001:db8:${++addresses}::1`) =>
      fetch(`${url}/oauth/register`, {
        method: "POST",
        headers: { "content-type": "application/json", "x-forwarded-for": address },
        body: JSON.stringify({ redirect_uris: [CALLBACK], token_endpoint_auth_method: "none", ...metadata }),
      }),
    newClient: async (metadata = {}) => (await (await steps.register(metadata)).json()).client_id,
    pageUrl: (client_id, query = {}) =>
      `${url}/oauth/authorize?${formOf({
        client_id,
        response_type: "code",
        redirect_uri: CALLBACK,
        code_challenge: CHALLENGE,
        code_challenge_method: "S256",
        resource: RESOURCE,
        state: "a b&c",
        ...query,
      })}`,
    submit: (pageUrl, fields = {}, headers = {}) =>
      post(
        pageUrl,
        { "oauth:decision": "allow", userName: crypto.randomUUID(), password: "correct horse", ...fields },
        headers,
      ),
    async code(client, query = {}, fields = {}) {
      const { headers } = await steps.submit(steps.pageUrl(client, query), fields);
      return new URL(headers.get("location")).searchParams.get("code");
    },
    token: async (fields, headers = {}) => (await post("/oauth/token", fields, headers)).json(),
    redeem: (client_id, code, fields = {}, headers = {}) =>
      steps.token(
        { grant_type: "authorization_code", client_id, code, code_verifier: VERIFIER, ...fields },
        headers,
      ),
    refresh: (client_id, { refresh_token }, fields = {}) =>
      steps.token({ grant_type: "refresh_token", client_id, refresh_token, ...fields }),
    signIn: async (client, query = {}, fields = {}) =>
      steps.redeem(client, await steps.code(client, query, fields)),
    callTool: (name, headers) =>
      fetch(`${url}/mcp`, {
        method: "POST",
        headers: {
          "content-type": "application/json",
          accept: "application/json, text/event-stream",
          ...headers,
        },
        body: JSON.stringify({
          jsonrpc: "2.0",
          id: 1,
          method: "tools/call",
          params: { name, arguments: {} },
        }),
      }),
    /** The session that a tool sees, or the status of the refusal. */
    async me({ access_token }) {
      const response = await steps.callTool("me", { authorization: `Bearer ${access_token}` });
      const text = await response.text();
      return response.ok ? JSON.parse(/\{.*\}/.exec(text)[0]).result.structuredContent : response.status;
    },
  };
  return steps;
}
