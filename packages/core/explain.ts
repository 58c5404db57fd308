import { ErrorType, TypedError } from "./errors.ts";
import { toJson } from "./json.ts";

/** What the caller may be told about a throw. The throw itself stays behind, as the cause. */
export function toTypedError(thrown: unknown): TypedError {
  if (thrown instanceof TypedError && canBeSent(thrown.details)) return thrown;
  const message = "Something went wrong. The log has the cause, under this request id.";
  return new TypedError({ type: ErrorType.INTERNAL, message, cause: thrown ?? String(thrown) });
}

function canBeSent(details: unknown): boolean {
  try {
    toJson(details);
    return true;
  } catch {
    return false;
  }
}
