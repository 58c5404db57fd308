import type { PluginHost } from "../../app/public.ts";

/** With no slash at its end. */
export function baseUrl(host: PluginHost): string {
  const base = readPublicUrl(host);
  if (base) return base;
  if (host.config.production) {
    throw new Error(
      "Links need PUBLIC_URL in production. Set it to where users reach the app, such as https://example.com.",
    );
  }
  return ownUrl(host).origin;
}

export function ownUrl(host: PluginHost): URL {
  const { host: name = "127.0.0.1", port } = host.config.web;
  const url = new URL(host.url() ?? `http://${name.includes(":") ? `[${name}]` : name}:${port}`);
  if (["0.0.0.0", "[::]"].includes(url.hostname)) url.hostname = "localhost";
  return url;
}

function readPublicUrl({ env }: PluginHost): string | undefined {
  const text = env["PUBLIC_URL"]?.trim();
  if (!text) return undefined;
  const url = /^https?:\/\/[^\s?#@]+$/i.test(text) ? URL.parse(text) : null;
  if (url) return url.href.replace(/\/+$/, "");
  throw new Error(
    "PUBLIC_URL: Expected a URL with no query or password, such as https://example.com or https://example.com/shop.",
  );
}
