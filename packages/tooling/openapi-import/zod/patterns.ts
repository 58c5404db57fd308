import { quote } from "../../scaffold/index.ts";

/** `\p{L}` means a letter only with the `u` flag, under which many other patterns do not compile. */
export function regExpOf(pattern: string): RegExp {
  try {
    return new RegExp(pattern, /\\[pPu]\{/.test(pattern) ? "u" : "");
  } catch {
    return new RegExp(pattern);
  }
}

/** The parts of a pattern that neither Biome nor tsc has anything to say about. */
const PLAIN_PART =
  /\\[dDwWsSbB^$.*+?()[\]{}|/\\]|\(\?(?::|=|!)|\{\d+(?:,\d*)?\}|\[\^?(?:\\[dDwWsS\]\\/]|[ -Z[^-~])+\]/g;

/** A literal, or undefined for a pattern that is safe from linters only as a string. */
function regExpLiteral(pattern: string): string | undefined {
  const { source, flags } = regExpOf(pattern);
  const rest = source.replace(PLAIN_PART, "a");
  return flags || /[^ -~]|[\\[\]{}]|\(\?| {2}/.test(rest) ? undefined : `/${source}/`;
}

/** A file that calls it gets it. */
export const PATTERN_FUNCTION =
  "const $pattern = (source: string, flags?: string) => new RegExp(source, flags);";

export function patternCode(pattern: string): string {
  const { flags } = regExpOf(pattern);
  return regExpLiteral(pattern) ?? `$pattern(${quote(pattern)}${flags && `, ${quote(flags)}`})`;
}
