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
  /** The header whose whole value is the credential. Without one, it comes as `Authorization: Bearer …`. */
  readonly header: string | undefined;
  /** Its Security Scheme Object. */
  readonly openapi: { type: string; [field: string]: unknown };
  /** Throws if it cannot work as it is set up. */
  start?(): Promise<void>;
  /**
   * Returns undefined for a credential of another kind, and an error for an invalid one of this kind.
   * It throws only when it cannot decide.
   */
  verify(credential: string): Promise<Grant | TypedError | undefined>;
}

export function invalidTokenError(message: string): TypedError {
  return new TypedError({ type: ErrorType.UNAUTHENTICATED, code: "invalid_token", message });
}

/** It has a code of its own, since the client may be able to get another. */
export function expiredTokenError(what: "token" | "key"): TypedError {
  const message = `The ${what} has expired.`;
  return new TypedError({ type: ErrorType.UNAUTHENTICATED, code: "expired_token", message });
}
