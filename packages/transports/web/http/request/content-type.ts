import { badRequest, decodeText, ErrorType, TypedError } from "../../../../core/index.ts";

export interface HeaderValue {
  /** In lower case, as are the names of the options. */
  value: string;
  options: Map<string, string>;
}

/** Splits a header such as `text/plain; charset="utf-8"`. */
export function parseHeaderValue(text: string): HeaderValue {
  const options = new Map<string, string>();
  const end = text.indexOf(";");
  if (end === -1) return { value: text.trim().toLowerCase(), options };
  // Browsers send a backslash as it is, so `\"` closes the text if no later quote can.
  // The search never passes a bare quote, which keeps it linear in the header's length.
  const option = /;\s*([\w*-]+)\s*=\s*(?:"((?:\\"|[^"])*)"(?=\s*(?:;|$))|([^;]*))/g;
  for (const [, name = "", quoted, bare = ""] of text.matchAll(option)) {
    options.set(name.toLowerCase(), quoted?.replaceAll('\\"', '"') ?? bare.trim());
  }
  return { value: text.slice(0, end).trim().toLowerCase(), options };
}

/**
 * Decodes by the byte order mark, or else the declared charset, or else as UTF-8. Bytes that do not fit get 400. `what`
 * names the bytes in errors, which quote none of them.
 */
export function decodeAs(bytes: Uint8Array, charset: string | undefined, what: string): string {
  try {
    return decodeText(bytes, charset);
  } catch (error) {
    if (error instanceof RangeError) {
      throw unsupported(`${what} has a Content-Type with an unknown charset. Send it as UTF-8.`);
    }
    const message = `${what} has bytes that do not fit its charset. Send UTF-8, or name the charset in Content-Type.`;
    throw badRequest(message);
  }
}

export function unsupported(message: string): TypedError {
  return new TypedError({ type: ErrorType.UNSUPPORTED_MEDIA_TYPE, message });
}
