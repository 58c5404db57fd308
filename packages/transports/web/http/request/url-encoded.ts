import { badRequest, TextTree, type TypedError } from "../../../../core/index.ts";
import type { LimitSettings } from "../../settings.ts";

export type FormLimits = Pick<LimitSettings, "keys" | "depth">;

/** Parses a query or a URL-encoded form. Unlike `URLSearchParams`, it refuses bytes that it cannot decode. */
export function parseUrlEncoded(text: string, what: string, limits: FormLimits, charset?: string): TextTree {
  const tree = new TextTree();
  let count = 0;
  for (let start = 0, end = 0; start < text.length; start = end + 1) {
    end = text.indexOf("&", start);
    if (end === -1) end = text.length;
    if (end === start) continue;
    if (++count > limits.keys) throw tooManyKeys(what, limits);
    const pair = text.slice(start, end);
    const equals = pair.indexOf("=");
    const key = decode(equals === -1 ? pair : pair.slice(0, equals), what, charset);
    tree.add(key, equals === -1 ? "" : decode(pair.slice(equals + 1), what, charset), limits.depth);
  }
  return tree;
}

export function tooManyKeys(what: string, { keys }: FormLimits): TypedError {
  return badRequest(`${what} has more than ${keys} keys (limits.keys).`);
}

function decode(encoded: string, what: string, charset: string | undefined): string {
  const text = encoded.includes("+") ? encoded.replaceAll("+", " ") : encoded;
  if (!text.includes("%")) return text;
  try {
    // Escapes are never UTF-16, even in a file that is. A "%" that starts no escape is kept as it is.
    if (charset === undefined || /^utf/i.test(charset)) {
      return decodeURIComponent(text.replace(/%(?![\da-f]{2})/gi, "%25"));
    }
    // The constructor checks the name, and knows more charsets than its type lists.
    const decoder = new TextDecoder(charset as "utf-8", { fatal: true });
    return text.replace(/[ -~]+/g, (ascii) => decoder.decode(unescaped(ascii)));
  } catch {
    throw badRequest(`${what} has percent-escapes that do not fit its charset. Encode it as UTF-8.`);
  }
}

function unescaped(ascii: string): Uint8Array {
  const toByte = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(ascii.replace(/%([\da-f]{2})/gi, toByte), "latin1");
}
