import { type ErrorType, TypedError, type TypedErrorOptions } from "./errors.ts";

/**
 * Throws a `TypedError`. It never returns, so it narrows types, and fits after `??`.
 *
 * @example
 * ```ts
 * import { fail } from "nuncio";
 *
 * export function seatOf(seats: Map<string, number>, name: string): number {
 *   if (name === "") fail("VALIDATION", "Enter a name.", { key: "name" });
 *   return seats.get(name) ?? fail("NOT_FOUND", "No seat has that name.");
 * }
 * ```
 */
export function fail(
  type: ErrorType,
  message: string,
  options?: Omit<TypedErrorOptions, "type" | "message">,
): never {
  const error = new TypedError({ ...options, type, message });
  Error.captureStackTrace(error, fail);
  throw error;
}
