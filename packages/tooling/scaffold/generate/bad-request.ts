import { didYouMean, ErrorType, TypedError } from "../../../core/index.ts";

/** A request that cannot produce working code. */
export function badRequest(message: string): TypedError {
  return new TypedError({ type: ErrorType.BAD_REQUEST, message });
}

/** The nearest of the names, or else all of them. */
export function suggest(word: string, names: readonly string[]): string {
  return didYouMean(word, names) || ` Choose from ${names.join(", ")}.`;
}
