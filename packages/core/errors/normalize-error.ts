import { toJson, toPartialJson } from "../json/json.ts";
import type { Scrubber } from "../secrets/scrubber.ts";
import { ErrorType, messageOf, TypedError } from "./errors.ts";

/** What the caller may be told about a throw. The thrown value is not sent: it becomes the cause. */
export function toTypedError(thrown: unknown): TypedError {
  const typed = thrown instanceof TypedError && withJsonDetails(thrown);
  if (typed) return typed;
  const message = "Something went wrong. The log has the cause, under this request id.";
  return new TypedError({ type: ErrorType.INTERNAL, message, cause: thrown ?? String(thrown) });
}

/** The error keeps its type if a part of its details cannot be sent. That part is left out, and the log names it. */
function withJsonDetails(error: TypedError): TypedError | undefined {
  try {
    toJson(error.details);
    return error;
  } catch (problem) {
    try {
      const details = JSON.parse(toPartialJson(error.details));
      const cause = new Error(`In the error's details: ${messageOf(problem)}`, { cause: error.cause });
      const sendable = new TypedError({ ...error, message: error.message, details, cause });
      return Object.assign(sendable, { stack: error.stack });
    } catch {
      return undefined; // The details are circular, or a getter throws.
    }
  }
}

/** The error with the call's secret inputs masked in every part of it. */
export function withoutSecrets(
  error: TypedError,
  call: { readonly scrubber: Scrubber | undefined },
): TypedError {
  try {
    return call.scrubber?.error(error) ?? error;
  } catch {
    // Inputs that are circular, or whose getters throw, cannot be searched, so no text of the error can be trusted.
    return toTypedError("The cause is withheld: the call's inputs could not be searched for secrets.");
  }
}
