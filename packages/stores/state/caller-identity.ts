import { activeScope, type Connection } from "../../core/index.ts";

/** Who counts as one caller, for rate limits and idempotency keys. */
export function callerIdentity(connection: Connection): string[] {
  // An API key is still the same caller when its scopes hide its session from the action.
  const session = connection.session ?? activeScope()?.call?.caller.session;
  if (session) return ["session", session.id];
  return addressIdentity(connection) ?? ["transport", connection.type];
}

export function addressIdentity({ ip }: Connection): string[] | undefined {
  return ip ? ["address", networkOf(ip)] : undefined;
}

/** One IPv6 customer has a whole /64 to call from. */
function networkOf(ip: string): string {
  const address = ip.replace(/^::ffff:(?=\d+\.)/i, "");
  if (!address.includes(":")) return address;
  const [head = [], tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16))
    .join(":");
}
