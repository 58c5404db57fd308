import { join } from "node:path";
import { type JWTPayload, SignJWT } from "jose";
import { ISSUER, SECRET } from "../../../tests/fixtures/auth/schemes.ts";

export const root: string = join(import.meta.dirname, "../../../tests/fixtures/auth");

export const inSeconds = (seconds: number): number => Math.floor(Date.now() / 1000) + seconds;

/** A token that the fixture accepts, but for what is given. */
export function token(claims: JWTPayload = {}, secret: string = SECRET, alg = "HS256"): Promise<string> {
  return new SignJWT({ iss: ISSUER, aud: "reports", sub: "1", exp: inSeconds(600), ...claims })
    .setProtectedHeader({ alg })
    .sign(Buffer.from(secret));
}

export const bearer = (credential: string): Record<string, string> => ({
  authorization: `Bearer ${credential}`,
});

/** The status and the challenge, with the fields of the result or of the error. */
export async function get(url: string, name: string, headers: Record<string, string> = {}): Promise<object> {
  const response = await fetch(`${url}/api/${name}`, { headers });
  const body = Object(await response.json());
  return {
    status: response.status,
    challenge: response.headers.get("www-authenticate"),
    ...(body.error ?? body),
  };
}
