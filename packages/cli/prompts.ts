import { isatty } from "node:tty";
import type { CANCEL_SYMBOL } from "@clack/prompts";
import { ErrorType, TypedError } from "../core/index.ts";

export function canPrompt(): boolean {
  return isatty(0) && isatty(2);
}

/** A prompt that the user cancels returns a symbol. */
export function answerOrThrow<Answer>(
  answer: Answer | typeof CANCEL_SYMBOL,
  message = "Nothing was written.",
): Answer {
  if (typeof answer === "symbol") throw new TypedError({ type: ErrorType.CANCELLED, message });
  return answer;
}
