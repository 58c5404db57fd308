import type { PluginHost } from "../../app/public.ts";
import { mailerOf } from "./mailer.ts";

/**
 * An absolute link into the app. It starts with `PUBLIC_URL`, or outside production with this server's own address,
 * and never with a request's `Host`, which the caller chooses.
 *
 * @example
 * ```ts
 * import { publicUrl } from "nuncio/mail";
 *
 * export const resetLink = (token: string) => publicUrl("/reset-password", { token });
 * ```
 */
export function publicUrl(
  path = "/",
  query: Readonly<Record<string, string | number | boolean | undefined>> = {},
): string {
  const base = baseUrl(mailerOf().host);
  const url = typeof path === "string" && path.startsWith("/") ? new URL(base + path) : undefined;
  if (!url?.href.startsWith(`${base}/`)) {
    throw new TypeError('publicUrl takes a path in the app that starts with "/", such as "/reset-password".');
  }
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(name, String(value));
  }
  return url.href;
}

/** With no slash at its end. */
export function baseUrl(host: PluginHost): string {
  const base = readPublicUrl(host);
  if (base) return base;
  if (host.config.production) {
    throw new Error(
      "Links in mail need PUBLIC_URL in production. Set it to where users reach the app, such as https://example.com.",
    );
  }
  const { host: name = "127.0.0.1", port } = host.config.web;
  const url = new URL(host.url() ?? `http://${name.includes(":") ? `[${name}]` : name}:${port}`);
  if (["0.0.0.0", "[::]"].includes(url.hostname)) url.hostname = "localhost";
  return url.origin;
}

export function readPublicUrl({ env }: PluginHost): string | undefined {
  const text = env["PUBLIC_URL"]?.trim();
  if (!text) return undefined;
  const url = /^https?:\/\/[^\s?#@]+$/i.test(text) ? URL.parse(text) : null;
  if (url) return url.href.replace(/\/+$/, "");
  throw new Error(
    "PUBLIC_URL: Expected a URL with no query or password, such as https://example.com or https://example.com/shop.",
  );
}
