import { ErrorType, TypedError } from "./errors.ts";

/** Checks refuse by throwing, but one written as a predicate must not let everyone through. */
export function refuseIfFalse(verdict: unknown): void {
  if (verdict === false) throw new TypedError({ type: ErrorType.FORBIDDEN, message: "You may not do this." });
}
