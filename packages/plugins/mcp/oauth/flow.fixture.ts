import { join } from "node:path";
import type { Plugin } from "../../../app/public.ts";
import { type TestApp, testApp } from "../../../testing/index.ts";
import { mcp } from "../index.ts";

export const ISSUER = "https://app.test";
export const RESOURCE = `${ISSUER}/mcp`;
export const CALLBACK = "https://client.test/back?from=app";
/** The pair in appendix B of RFC 7636. */
export const VERIFIER = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

type Fields = Record<string, string | undefined>;

export function bootApp(oauth = {}, env = {}, plugins: Plugin[] = []): Promise<TestApp> {
  const scopes = { read: "Read your notes", write: "Change your notes" };
  return testApp({
    root: join(import.meta.dirname, "../../../../tests/fixtures/oauth"),
    workers: false,
    env,
    config: {
      web: { trustProxy: true },
      plugins: [...plugins, mcp({ oauth: { signIn: "sign-in", url: ISSUER, scopes, ...oauth } })],
    },
  });
}

function formOf(fields: Fields): URLSearchParams {
  const form = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) if (value !== undefined) form.set(name, value);
  return form;
}

async function fieldsIn(response: Promise<Response>): Promise<Fields> {
  return JSON.parse(await (await response).text());
}

/** A client's steps, made by hand so that a test can spoil any one. It never follows a redirect. */
export function stepsOn({ url }: TestApp) {
  let addresses = 0;
  const post = (path: string, fields: Fields, headers = {}) =>
    fetch(new URL(path, url), { method: "POST", body: formOf(fields), headers, redirect: "manual" });
  const register = (metadata = {}, address = `2001:db8:${++addresses}::1`) =>
    fetch(`${url}/oauth/register`, {
      method: "POST",
      headers: { "content-type": "application/json", "x-forwarded-for": address },
      body: JSON.stringify({ redirect_uris: [CALLBACK], token_endpoint_auth_method: "none", ...metadata }),
    });
  const newClient = async (metadata = {}) => (await fieldsIn(register(metadata)))["client_id"];

  const pageUrl = (client_id: string, query = {}) => {
    const pkce = { code_challenge: CHALLENGE, code_challenge_method: "S256" };
    const usual = { client_id, response_type: "code", redirect_uri: CALLBACK, resource: RESOURCE };
    return `${url}/oauth/authorize?${formOf({ ...usual, ...pkce, state: "a b&c", ...query })}`;
  };
  const submit = (page: string, fields = {}, headers = {}) => {
    const user = { userName: crypto.randomUUID(), password: "correct horse" };
    return post(page, { "oauth:decision": "allow", ...user, ...fields }, headers);
  };
  const code = async (client: string, query = {}, fields = {}) => {
    const { headers } = await submit(pageUrl(client, query), fields);
    return new URL(headers.get("location") ?? "").searchParams.get("code") ?? "";
  };

  const redeem = (client_id: string, code: string, fields = {}, headers = {}) => {
    const usual = { grant_type: "authorization_code", client_id, code, code_verifier: VERIFIER };
    return fieldsIn(post("/oauth/token", { ...usual, ...fields }, headers));
  };
  const refresh = (client_id: string, { refresh_token }: Fields, fields = {}) =>
    fieldsIn(post("/oauth/token", { grant_type: "refresh_token", client_id, refresh_token, ...fields }));
  const signIn = async (client: string, query = {}, fields = {}) =>
    redeem(client, await code(client, query, fields));

  const callTool = (name: string, headers = {}) =>
    fetch(`${url}/mcp`, {
      method: "POST",
      headers: {
        "content-type": "application/json",
        accept: "application/json, text/event-stream",
        ...headers,
      },
      body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: {} } }),
    });
  /** The session that a tool sees, or the status of the refusal. */
  const me = async ({ access_token }: Fields) => {
    const response = await callTool("me", { authorization: `Bearer ${access_token}` });
    const [json = ""] = /\{.*\}/.exec(await response.text()) ?? [];
    return response.ok ? JSON.parse(json).result.structuredContent : response.status;
  };
  return { post, register, newClient, pageUrl, submit, code, redeem, refresh, signIn, callTool, me };
}
