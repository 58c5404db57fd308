import { z } from "zod";
import { ErrorType, type TypedError } from "../../app/public.ts";
import type { Scheme } from "./scheme.ts";
import { aScope } from "./scope.ts";

const withScopes = z.object({ scopes: z.array(aScope) });

/** `WWW-Authenticate`, in the words of RFC 6750. No standard covers a key in a header of its own. */
export function challenger(schemes: readonly Scheme[]): (error: TypedError) => string | undefined {
  const takesBearer = schemes.some(({ header }) => header === undefined);
  const forKeys = new Set(schemes.flatMap(({ header }) => (header ? `ApiKey header="${header}"` : [])));

  return ({ type, code, details }) => {
    if (type === ErrorType.UNAUTHENTICATED) {
      const isBad = code === "invalid_token" || code === "expired_token";
      const bearer = `Bearer realm="api"${isBad ? ', error="invalid_token"' : ""}`;
      return [...(takesBearer ? [bearer] : []), ...forKeys].join(", ");
    }
    const scopes = takesBearer && code === "insufficient_scope" && withScopes.safeParse(details).data?.scopes;
    if (!scopes) return undefined;
    const needed = scopes.length > 0 ? `, scope="${scopes.join(" ")}"` : "";
    return `Bearer realm="api", error="insufficient_scope"${needed}`;
  };
}
