import { baseUrl } from "./base-url.ts";
import { mailerOf } from "./mailer.ts";

/**
 * An absolute link into the app.
 *
 * It starts with `PUBLIC_URL`, or outside production with this server's own address, and never with a request's `Host`,
 * which the caller chooses.
 *
 * The query goes before a fragment, so `publicUrl("/#reset", { token })` ends in `/?token=…#reset`. For a stored
 * file, use `publicUrl(fileUrl(id, { expiresIn: "7d" }))`.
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
