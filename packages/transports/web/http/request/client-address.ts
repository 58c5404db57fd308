import { isIP } from "node:net";
import type { WebSettings } from "../../settings.ts";
import type { RequestContext } from "../endpoints/endpoint.ts";

export function clientAddress(
  { request, server }: RequestContext,
  { trustProxy }: WebSettings,
): string | undefined {
  const address = forwardedFor(request.headers, Number(trustProxy)) ?? server.requestIP(request)?.address;
  // A server on all interfaces sees IPv4 clients in IPv6 form.
  return address?.startsWith("::ffff:") && address.includes(".") ? address.slice("::ffff:".length) : address;
}

/** Each proxy appends the address that it saw. Anything further left was written by the client. */
function forwardedFor(headers: Headers, proxies: number): string | undefined {
  const hops = proxies > 0 ? headers.get("x-forwarded-for")?.split(",") : undefined;
  const hop = hops?.[Math.max(0, hops.length - proxies)]?.trim();
  const address = hop?.replace(/^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  return address && isIP(address) ? address : undefined;
}
