const TOKEN =
  /\\[pP]\{[^}]*\}|\\.|\[(?:\\.|[^\]\\])*\]|\((?:\?(?:<?[=!]|:|<\w+>))?|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gs;
const CHARACTERS = [
  ..."abcdefghijklmnopqrstuvwxyz1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ -_.:/@+#$%&*()[]{}!?,;=~^|\\'\"<>",
];
const MAX_LENGTH = 2000;

/**
 * Text that is likely to match: the first of each choice, `repeats` of what repeats, and the `variant`th
 * character of each class. Lookarounds are skipped, so the caller tests it.
 */
export function textMatching(pattern: string, variant: number, repeats: number): string {
  const tokens = pattern.match(TOKEN) ?? [];
  function sequence(): string {
    const choices: string[][] = [[]];
    for (let token = tokens.shift(); token !== undefined && token !== ")"; token = tokens.shift()) {
      const parts = choices.at(-1) ?? [];
      if (token === "|") choices.push([]);
      else if (/^[*+?]|^\{\d/.test(token)) parts.push(repeated(parts.pop() ?? "", token, repeats));
      else if (!token.startsWith("(")) parts.push(characterFor(token, variant));
      else {
        const inner = sequence();
        parts.push(/[=!]$/.test(token) ? "" : inner);
      }
    }
    return choices[0]?.join("") ?? "";
  }
  return sequence();
}

function repeated(text: string, quantifier: string, wanted: number): string {
  const spelt = { "*": "{0,}", "+": "{1,}", "?": "{0,1}" }[quantifier.charAt(0)] ?? quantifier;
  const [, least = "0", comma, most] = /\{(\d+)(,)?(\d+)?/.exec(spelt) ?? [];
  const count = Math.max(Number(least), Math.min(wanted, comma ? Number(most ?? Infinity) : 0));
  return text.repeat(Math.min(count, MAX_LENGTH)).slice(0, MAX_LENGTH);
}

function characterFor(token: string, variant: number): string {
  if (/^(\^|\$|\\[bB])$/.test(token)) return "";
  if (token.length === 1 && token !== ".") return token;
  try {
    const one = new RegExp(`^${token}$`, /^\\[pP]\{|\[.*\\[pP]\{/.test(token) ? "u" : "");
    const matching = CHARACTERS.filter((character) => one.test(character));
    return matching[variant % matching.length] ?? "";
  } catch {
    return ""; // It means something only within the whole pattern.
  }
}
