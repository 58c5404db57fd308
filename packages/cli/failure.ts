import { ErrorType, errorBody, SetupError, toJson, toTypedError } from "../core/index.ts";
import type { Invocation } from "./invocation.ts";
import { escapeControls } from "./output.ts";
import { UsageError } from "./usage.ts";

export interface Failure {
  /** The last thing on standard error. */
  text: string;
  exitCode: number;
}

/** Also logs an unexpected error, since its JSON will not include the cause. */
export function describeFailure(thrown: unknown, invocation: Invocation): Failure {
  if (thrown instanceof SetupError) return { text: `${thrown.message}\n`, exitCode: 1 };
  const error = toTypedError(thrown);
  const body = errorBody(error, invocation.call?.requestId ?? invocation.requestId);
  if (error !== thrown) invocation.log("The command failed", thrown, { requestId: body.requestId });
  const isBadInput =
    error instanceof UsageError ||
    error.type === ErrorType.VALIDATION ||
    error.type === ErrorType.BAD_REQUEST;
  return { text: `${escapeControls(toJson({ error: body }))}\n`, exitCode: isBadInput ? 2 : 1 };
}
