import { isatty } from "node:tty";
import { ErrorType, TypedError } from "../core/index.ts";

export function canPrompt(): boolean {
  return isatty(0) && isatty(2);
}

/** A prompt that the user cancels returns a symbol. */
export function answerOrThrow<Answer extends string | boolean>(
  answer: Answer | symbol,
  message = "Nothing was written.",
): Answer {
  if (typeof answer === "symbol") throw new TypedError({ type: ErrorType.CANCELLED, message });
  return answer;
}
