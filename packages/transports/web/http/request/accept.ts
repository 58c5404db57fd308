import { ACCEPT_ENVELOPE } from "../conventions.ts";

/** Whether the request asks for the error envelope. That is taken out of `Accept`, which an action may read too. */
export function takeEnvelopeRequest(headers: Headers): boolean {
  const accept = headers.get("accept");
  if (!accept?.includes(ACCEPT_ENVELOPE)) return false;
  const others = accept.split(",").filter((range) => range.trim() !== ACCEPT_ENVELOPE);
  headers.set("accept", others.join(",").trim() || "*/*");
  return true;
}
