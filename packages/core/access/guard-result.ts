import { ErrorType, TypedError } from "../errors/errors.ts";

/**
 * Checks refuse by throwing, but one written as a predicate must not let everyone through.
 * `undefined` passes, since a check that throws returns nothing.
 */
export function throwIfRefused(checkResult: unknown): void {
  if (checkResult instanceof Error) throw checkResult;
  if (checkResult || checkResult === undefined) return;
  throw new TypedError({ type: ErrorType.FORBIDDEN, message: "You may not do this." });
}
