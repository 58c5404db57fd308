/** 256 random bits, so a plain hash is enough to store it. */
export function newSecret(): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(32))).toString("base64url");
}

/** Also PKCE's S256. */
export function hashOf(secret: string): string {
  return Bun.SHA256.hash(secret, "base64url");
}
