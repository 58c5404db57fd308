import { z } from "zod";
import { ErrorType, type TypedError } from "../../app/public.ts";
import { BEARER, type Scheme } from "./scheme.ts";
import { scopeSchema } from "./scope.ts";

const scopeDetailsSchema = z.object({ scopes: z.array(scopeSchema) });

/** `WWW-Authenticate`, as RFC 6750 defines it, for each scheme's word. No standard covers a key in a header of its own. */
export function createChallenge(schemes: readonly Scheme[]): (error: TypedError) => string | undefined {
  const words = schemes.flatMap(({ header, authScheme = BEARER }) =>
    header === undefined ? authScheme : [],
  );
  const distinctWords = [...new Map(words.map((word) => [word.toLowerCase(), word])).values()];
  const forWords = (params: string): string[] => distinctWords.map((word) => `${word} realm="api"${params}`);
  const forKeys = new Set(schemes.flatMap(({ header }) => (header ? `ApiKey header="${header}"` : [])));

  return ({ type, code, details }) => {
    if (type === ErrorType.UNAUTHENTICATED) {
      const isBad = code === "invalid_token" || code === "expired_token";
      return [...forWords(isBad ? ', error="invalid_token"' : ""), ...forKeys].join(", ");
    }
    const scopes =
      words.length > 0 && code === "insufficient_scope" && scopeDetailsSchema.safeParse(details).data?.scopes;
    if (!scopes) return undefined;
    const needed = scopes.length > 0 ? `, scope="${scopes.join(" ")}"` : "";
    return forWords(`, error="insufficient_scope"${needed}`).join(", ");
  };
}
