import { z } from "zod";
import { ErrorType, type SessionData, TypedError } from "../../app/public.ts";

/** What a valid credential grants. */
export interface Grant {
  /** The same for every credential of one holder. */
  id: string;
  data: SessionData;
  scopes: readonly string[];
  expiresAt: Date | undefined;
}

/** One kind of credential, as `jwt` and `apiKeys` make it. */
export interface Scheme {
  /** The header whose whole value is the credential. Without one, it comes in `Authorization`. */
  readonly header: string | undefined;
  /** The word before the credential in `Authorization`: `Bearer` unless set. */
  readonly authScheme?: string | undefined;
  /** Its Security Scheme Object. */
  readonly openapi: { type: string; [field: string]: unknown };
  /** Throws if it cannot work as it is set up. */
  start?(): Promise<void>;
  /**
   * Returns undefined for a credential of another kind, and an error for an invalid one of this kind.
   *
   * It throws only when it cannot decide.
   */
  verify(credential: string): Promise<Grant | TypedError | undefined>;
}

export const BEARER = "Bearer";

/** What HTTP calls a token. */
export const schemeWordSchema: z.ZodString = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, 'Expected one word, such as "Token"');

/**
 * The Security Scheme Object of a credential in `Authorization`. OpenAPI's type `http` is meant for the schemes that
 * IANA lists, and tools refuse others, so another word is described as a key that is the header's whole value.
 */
export function describeAuthorization(
  word: string | undefined,
  description: string | undefined,
  bearerFormat?: string,
): Scheme["openapi"] {
  if (word === undefined || /^bearer$/i.test(word)) {
    return {
      type: "http",
      scheme: "bearer",
      ...(bearerFormat && { bearerFormat }),
      ...(description && { description }),
    };
  }
  const usage = `Send it as \`Authorization: ${word} …\`.`;
  return {
    type: "apiKey",
    in: "header",
    name: "Authorization",
    description: description ? `${description} ${usage}` : usage,
  };
}

export function invalidTokenError(message: string): TypedError {
  return new TypedError({ type: ErrorType.UNAUTHENTICATED, code: "invalid_token", message });
}

/** It has a code of its own, since the client may be able to get another. */
export function expiredTokenError(what: "token" | "key"): TypedError {
  const message = `The ${what} has expired.`;
  return new TypedError({ type: ErrorType.UNAUTHENTICATED, code: "expired_token", message });
}
