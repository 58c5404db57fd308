import { type CallEvent, ErrorType } from "../../app/public.ts";
import type { Severity } from "./api-types.ts";

const SERVER_ERRORS: readonly string[] = [ErrorType.INTERNAL, ErrorType.UNAVAILABLE, ErrorType.TIMEOUT];

export function severityOf({ error, status = 200 }: CallEvent): Severity {
  if (error) return SERVER_ERRORS.includes(error.type) ? "serverError" : "clientError";
  if (status < 400) return "ok";
  return status < 500 ? "clientError" : "serverError";
}

/** `outcome` is as in the call's log line. */
export function outcomeOf(event: CallEvent): { outcome: string; severity: Severity } {
  const severity = severityOf(event);
  return { outcome: event.error?.type ?? (severity === "ok" ? "OK" : `HTTP_${event.status}`), severity };
}
