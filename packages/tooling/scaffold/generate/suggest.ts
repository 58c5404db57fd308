import { didYouMean } from "../../../core/index.ts";

/** The nearest of the names, or else all of them. */
export function suggest(word: string, names: readonly string[]): string {
  return didYouMean(word, names) || ` Choose from ${names.join(", ")}.`;
}
