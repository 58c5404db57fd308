import { SESSION_COOKIE } from "../conventions.ts";

const TOKEN = new RegExp(`(?:^|;)\\s*${SESSION_COOKIE}=([^;\\s]+)`);

export function cookieToken(headers: Headers): string | undefined {
  const cookies = headers.get("cookie");
  return cookies === null ? undefined : TOKEN.exec(cookies)?.[1];
}

/** A `Set-Cookie` value that keeps the token until it expires, or with no token removes the cookie. */
export function sessionCookie(
  token: string | undefined,
  expiresAt: Date | undefined,
  secure: boolean,
): string {
  const left = token === undefined ? 0 : expiresAt && Math.ceil((expiresAt.getTime() - Date.now()) / 1000);
  const age = left === undefined ? "" : `; Max-Age=${Math.max(0, left)}`;
  return `${SESSION_COOKIE}=${token ?? ""}; Path=/; HttpOnly; SameSite=Lax${age}${secure ? "; Secure" : ""}`;
}
