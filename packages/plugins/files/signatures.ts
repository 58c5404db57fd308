import { createHmac, timingSafeEqual } from "node:crypto";
import { fail } from "../../app/public.ts";
import { filesContext } from "./context.ts";

export const ROUTE = "/_files/:id";

/** What a link allows. The tenant is not in the link: it is the signer's, and must be that of the file. */
interface Grant {
  use: "view" | "download" | "upload";
  id: string;
  tenant: string | null;
}

/** `expires` is in seconds since 1970. */
export function signedPath(grant: Grant, expires: number): string {
  const signature = sign(filesContext().keys[0], grant, String(expires));
  const download = grant.use === "download" ? "&download" : "";
  return `${ROUTE.replace(":id", encodeURIComponent(grant.id))}?expires=${expires}&signature=${signature}${download}`;
}

/** Throws unless the query holds a signature of this grant that has not expired. Returns the seconds left. */
export function verifyLink(query: URLSearchParams, grant: Grant): number {
  const expires = query.get("expires") ?? "";
  const given = Buffer.from(query.get("signature") ?? "");
  const isSigned = filesContext().keys.some((key) => {
    const wanted = Buffer.from(sign(key, grant, expires));
    return given.length === wanted.length && timingSafeEqual(given, wanted);
  });
  if (!isSigned) refuseLink();
  const secondsLeft = Math.ceil(Number(expires) - Date.now() / 1000);
  return secondsLeft > 0 ? secondsLeft : fail("FORBIDDEN", "This link has expired.");
}

/** The same for a wrong signature as for a missing file, so that no one learns which ids exist. */
export function refuseLink(): never {
  fail("NOT_FOUND", "This link is invalid, or its file is gone.");
}

function sign(key: Uint8Array, { use, id, tenant }: Grant, expires: string): string {
  return createHmac("sha256", key)
    .update(JSON.stringify([use, id.toLowerCase(), tenant, expires]))
    .digest("base64url");
}
