import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { ErrorType, TypedError } from "../core/index.ts";
import { SCALAR } from "./docs-script.ts";

interface Page {
  /** The app's root, relative to the page, such as `..`. A proxy may serve the app under a prefix. */
  root: string;
  documentPath: string;
  scriptPath: string;
  hasScript: boolean;
  /** The page may send its test requests to these, besides its own origin. */
  servers: readonly { url: string }[];
}

/** The key of an operation that has its title in the docs, where its summary is a sentence from the description. */
export const SHORT_NAME = "x-displayName";

/**
 * Runs in the browser. Scalar's sidebar can show only summaries or paths, so the page gives Scalar a copy of the
 * document in which the summary is the short name, and the sentence starts the description.
 */
const WITH_SHORT_NAMES = `(api) => {
  for (const operation of Object.values(api.paths ?? {}).flatMap(Object.values)) {
    if (!operation?.["${SHORT_NAME}"] || operation.summary === operation["${SHORT_NAME}"]) continue;
    operation.description = [operation.summary, operation.description].filter(Boolean).join("\\n\\n");
    operation.summary = operation["${SHORT_NAME}"];
  }
  return api;
}`;

export function docsPage({ root, documentPath, scriptPath, hasScript, servers }: Page): Response {
  // With its default, each of these options would contact one of Scalar's hosts.
  const options = {
    url: root + documentPath,
    withDefaultFonts: false,
    telemetry: false,
    proxyUrl: "",
    agent: { disabled: true },
    mcp: { disabled: true },
    // The download is then the app's own document, not the copy with short names.
    documentDownloadType: "direct",
    hideClientButton: true,
    showDeveloperTools: "never",
  };
  // Only the browser is sure to know the prefix.
  const ownServer =
    servers.length > 0 ? "" : `, servers: [{ url: new URL("${root}", location).href.slice(0, -1) }]`;
  // Scalar also sends test requests with this, so only its first request for the document is changed.
  const customFetch = `async (input, init) => {
  const response = await fetch(input, init);
  const isJson = response.ok && /json/.test(response.headers.get("content-type"));
  const isDocument = !loaded && isJson && new URL(input.url ?? input, location).pathname.endsWith("${documentPath}");
  loaded ||= isDocument;
  return isDocument ? Response.json((${WITH_SHORT_NAMES})(await response.json())) : response;
}`;
  const start = `{ let loaded = false;
Scalar.createApiReference("#docs", { ...${JSON.stringify(options)}${ownServer}, customFetch: ${customFetch} }) }`;
  const body = hasScript
    ? `<div id="docs"></div><script src="${root}${scriptPath}"></script><script>${start}</script>`
    : `<main style="font: 1rem/1.5 system-ui; max-width: 40rem; margin: 4rem auto; padding: 0 1rem">
<h1>The interactive docs need one more package</h1>
<p>Install it in the app's folder, and reload this page. A built app must be built again, with <code>nuncio build --docs</code>.</p>
<pre>bun add -d ${SCALAR}</pre>
<p>The <a href="${root}${documentPath}">OpenAPI document</a> works without it.</p></main>`;
  const origins = servers
    .map(({ url }) => URL.parse(url)?.origin ?? "")
    .filter((each) => /^https?:[\w/.:[\]-]+$/.test(each));
  // Whatever a later Scalar or a description's Markdown may ask for, the browser fetches nothing from elsewhere.
  const policy = [
    "default-src 'self' data: blob:",
    `script-src 'self' 'sha256-${Bun.SHA256.hash(start, "base64")}'`,
    "style-src 'self' 'unsafe-inline'",
    ["connect-src 'self'", ...origins].join(" "),
    "base-uri 'none'; frame-ancestors 'self'; object-src 'none'",
  ];
  const html = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>API reference</title><link rel="icon" href="data:,"></head><body>${body}</body></html>`;
  return new Response(html, {
    headers: {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": policy.join("; "),
      "cache-control": "no-cache",
    },
  });
}

const compressedScripts = new Map<string, Promise<{ etag: string; bytes: Uint8Array<ArrayBuffer> }>>();

export async function docsScript(request: Request, file: string | undefined): Promise<Response> {
  if (!file) {
    throw new TypedError({ type: ErrorType.NOT_FOUND, message: `Install the docs: bun add -d ${SCALAR}` });
  }
  const compressing = compressedScripts.get(file) ?? compress(file);
  compressedScripts.set(file, compressing);
  const { etag, bytes } = await compressing;
  const headers = {
    "content-type": "text/javascript; charset=utf-8",
    "cache-control": "no-cache",
    vary: "accept-encoding",
    etag,
  };
  if (request.headers.get("if-none-match") === etag) return new Response(null, { status: 304, headers });
  return /\bgzip\b(?!;\s*q=0(?![.\d]*[1-9]))/.test(request.headers.get("accept-encoding") ?? "")
    ? new Response(bytes, { headers: { ...headers, "content-encoding": "gzip" } })
    : new Response(Bun.file(file), { headers });
}

async function compress(file: string): Promise<{ etag: string; bytes: Uint8Array<ArrayBuffer> }> {
  const source = await Bun.file(file).bytes();
  return { etag: `W/"${Bun.hash(source).toString(36)}"`, bytes: await promisify(gzip)(source) };
}
