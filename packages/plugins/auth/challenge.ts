import { z } from "zod";
import { ErrorType, type TypedError } from "../../app/public.ts";
import type { Scheme } from "./scheme.ts";
import { scopeSchema } from "./scope.ts";

const scopeDetailsSchema = z.object({ scopes: z.array(scopeSchema) });

/** `WWW-Authenticate`, as RFC 6750 defines it. No standard covers a key in a header of its own. */
export function createChallenge(schemes: readonly Scheme[]): (error: TypedError) => string | undefined {
  const takesBearer = schemes.some(({ header }) => header === undefined);
  const forKeys = new Set(schemes.flatMap(({ header }) => (header ? `ApiKey header="${header}"` : [])));

  return ({ type, code, details }) => {
    if (type === ErrorType.UNAUTHENTICATED) {
      const isBad = code === "invalid_token" || code === "expired_token";
      const bearer = `Bearer realm="api"${isBad ? ', error="invalid_token"' : ""}`;
      return [...(takesBearer ? [bearer] : []), ...forKeys].join(", ");
    }
    const scopes =
      takesBearer && code === "insufficient_scope" && scopeDetailsSchema.safeParse(details).data?.scopes;
    if (!scopes) return undefined;
    const needed = scopes.length > 0 ? `, scope="${scopes.join(" ")}"` : "";
    return `Bearer realm="api", error="insufficient_scope"${needed}`;
  };
}
