import { mergeHeaders, type ServerHeaders } from "../response/headers.ts";

/** Fits a UUID, hex, Base64 and AWS's `Root=1-…`. It has no space, quote or bracket, so it is plain text anywhere. */
const REQUEST_ID = /^[\w.:;=+/@|-]{1,200}$/;

/** Adds a proxy's `X-Request-Id` to the headers of this request's response. One that is not valid is ignored. */
export function withProxyRequestId(shared: ServerHeaders, requestHeaders: Headers): ServerHeaders {
  const requestId = requestHeaders.get("x-request-id");
  if (requestId === null || !REQUEST_ID.test(requestId)) return shared;
  const echo = new Headers({ "x-request-id": requestId });
  const json = mergeHeaders(shared.json, echo);
  return { ...shared, requestId, plain: mergeHeaders(shared.plain, echo), json, okJson: { headers: json } };
}
