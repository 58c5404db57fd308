export interface Statement {
  /** From its first token up to its semicolon, which is left out. */
  text: string;
  /** Where `text` begins in the script. */
  offset: number;
  /** Its unquoted words outside parentheses, in lower case, joined by spaces. */
  words: string;
}

const TOKEN = new RegExp(
  [
    /(?<blank>\s+|--[^\n\r]*)/,
    /(?<opener>\/\*|[eE]?'|"|\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$)/,
    /(?<word>[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*)/,
    /[\s\S]/,
  ]
    .map((part) => part.source)
    .join("|"),
  "y",
);

/**
 * Cuts a script at the semicolons that end statements. Postgres would run a script sent whole in one
 * transaction, and would not say which statement failed. What is malformed is left for Postgres to refuse.
 */
export function splitStatements(script: string): Statement[] {
  const statements: Statement[] = [];
  let offset: number | undefined;
  let words: string[] = [];
  let parentheses = 0;
  // Open BEGIN ATOMIC bodies and the CASEs within them, each closed by an END.
  let blocks = 0;

  const finish = (end: number): void => {
    if (offset !== undefined)
      statements.push({ text: script.slice(offset, end), offset, words: words.join(" ") });
    offset = undefined;
    words = [];
  };

  for (let at = 0; at < script.length; ) {
    const start = at;
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(script);
    if (match === null) break;
    const [token] = match;
    const { blank, opener, word } = match.groups ?? {};
    const end = opener === undefined ? at + token.length : endOf(opener, script, at + token.length);
    at = end ?? script.length;

    if (blank !== undefined || (opener === "/*" && end !== undefined)) continue;
    if (token === ";" && parentheses === 0 && blocks === 0) {
      finish(start);
      continue;
    }
    // One of psql's own commands runs to the end of its line. Its `words` are its name.
    if (token === "\\" && offset === undefined) {
      const [text = "", name = ""] = /^(\S*).*/.exec(script.slice(start, start + 1000)) ?? [];
      statements.push({ text, offset: start, words: name });
      at = start + text.length;
      continue;
    }
    offset ??= start;
    if (token === "(") parentheses++;
    if (token === ")" && parentheses > 0) parentheses--;
    if (word === undefined || parentheses > 0) continue;
    const lower = word.toLowerCase();
    if ((lower === "atomic" && words.at(-1) === "begin") || (lower === "case" && blocks > 0)) blocks++;
    if (lower === "end" && blocks > 0) blocks--;
    words.push(lower);
  }
  finish(script.length);
  return statements;
}

/** Finds the end of the comment, string or quoted name whose content begins at `from`. */
export function endOf(opener: string, script: string, from: number): number | undefined {
  if (opener === "/*") {
    let depth = 1;
    for (let at = from; at < script.length; at++) {
      if (script.startsWith("/*", at)) depth++;
      else if (script.startsWith("*/", at)) depth--;
      else continue;
      at++;
      if (depth === 0) return at + 1;
    }
    return undefined;
  }
  if (opener.toLowerCase() === "e'") {
    for (let at = from; at < script.length; at++) {
      if (script[at] === "\\" || script.startsWith("''", at)) at++;
      else if (script[at] === "'") return at + 1;
    }
    return undefined;
  }
  // A doubled quote reads as two strings side by side, which cuts the script the same way.
  const closer = script.indexOf(opener, from);
  return closer === -1 ? undefined : closer + opener.length;
}
