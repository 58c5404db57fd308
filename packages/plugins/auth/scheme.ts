import { ErrorType, type SessionData, TypedError } from "../../app/public.ts";

/** What a sound credential stands for. */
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
   * Gives nothing for a credential that is not of its kind, and the refusal for one that is but does not hold.
   * It throws only when it cannot tell.
   */
  verify(credential: string): Promise<Grant | TypedError | undefined>;
}

export function invalid(message: string): TypedError {
  return new TypedError({ type: ErrorType.UNAUTHENTICATED, code: "invalid_token", message });
}

/** It has a code of its own, since the client may be able to get another. */
export function expired(what: "token" | "key"): TypedError {
  const message = `The ${what} has expired.`;
  return new TypedError({ type: ErrorType.UNAUTHENTICATED, code: "expired_token", message });
}
