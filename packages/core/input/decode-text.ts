/**
 * Decodes text in the encodings that common tools write. A byte-order mark decides first, then the declared charset,
 * then UTF-8. Throws where the bytes do not fit, so nothing is garbled.
 */
export function decodeText(bytes: Uint8Array, declared?: string): string {
  const charset = charsetFromBom(bytes) ?? declared;
  // The constructor checks the name, and knows more charsets than its type lists.
  const decoder = charset === undefined ? utf8 : new TextDecoder(charset as "utf-8", { fatal: true });
  return decoder.decode(bytes);
}

const utf8 = new TextDecoder("utf-8", { fatal: true });

function charsetFromBom(bytes: Uint8Array): string | undefined {
  const first = bytes[0];
  if (first === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (first === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (first === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return "utf-8";
  return undefined;
}
