import type { Call } from "./call.ts";
import { ErrorType, TypedError } from "./errors.ts";
import { canBeJson } from "./json.ts";

/** What the caller may be told about a throw. The throw itself stays behind, as the cause. */
export function toTypedError(thrown: unknown): TypedError {
  if (thrown instanceof TypedError && canBeJson(thrown.details)) return thrown;
  const message = "Something went wrong. The log has the cause, under this request id.";
  return new TypedError({ type: ErrorType.INTERNAL, message, cause: thrown ?? String(thrown) });
}

/** The error with the call's secret inputs masked in every part of it. */
export function withoutSecrets(error: TypedError, call: Call): TypedError {
  try {
    return call.scrubber?.error(error) ?? error;
  } catch {
    // Inputs that loop, or whose getters throw, cannot be searched, so no text of the error can be trusted.
    return toTypedError("The cause is withheld: the call's inputs could not be searched for secrets.");
  }
}
