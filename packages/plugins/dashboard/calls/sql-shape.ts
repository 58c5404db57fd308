const MAX_LENGTH = 2000;
const TOKEN =
  /--|\/\*|[eE]?'|"|\$(?:[a-zA-Z_\P{ASCII}][\w\P{ASCII}]*)?\$|\$\d+|\d[\w.]*|[\w\P{ASCII}][\w$\P{ASCII}]*|\s+|./suy;

/**
 * A statement with `?` for each literal, and without its comments. So it holds no value that was written into the
 * text, and the queries of a loop are alike. A long one is cut, and `isCut` says so.
 */
export function sqlShape(sql: string): { text: string; isCut: boolean } {
  let text = "";
  for (let at = 0; at < sql.length; ) {
    TOKEN.lastIndex = at;
    const token = TOKEN.exec(sql)?.[0] ?? sql.charAt(at);
    const [shown, end] = readToken(sql, token, at + token.length);
    if (text.length + shown.length > MAX_LENGTH) return { text: `${text}…`, isCut: true };
    if ((shown !== " " && shown !== "?") || !text.endsWith(shown)) text += shown;
    at = end;
  }
  return { text: text.trim(), isCut: false };
}

/** What to show for the part that `token` opens, and where that part ends. */
function readToken(sql: string, token: string, from: number): [shown: string, end: number] {
  const after = (closing: string): number => {
    const found = sql.indexOf(closing, from);
    return found === -1 ? sql.length : found + closing.length;
  };
  if (token === "--") return [" ", after("\n")];
  if (token === "/*") return [" ", endOfComment(sql, from)];
  if (token === '"') return [sql.slice(from - 1, after('"')), after('"')];
  if (token === "'" || /^\$.*\$$/s.test(token)) return ["?", after(token)];
  if (token.endsWith("'")) return ["?", endOfEscapedText(sql, from)];
  if (/^\d/.test(token)) return ["?", from];
  return [token.trim() || " ", from];
}

/** Postgres nests comments. */
function endOfComment(sql: string, from: number): number {
  let at = from;
  for (let depth = 1; depth > 0 && at < sql.length; ) {
    const step = sql.startsWith("/*", at) ? 1 : sql.startsWith("*/", at) ? -1 : 0;
    depth += step;
    at += step === 0 ? 1 : 2;
  }
  return at;
}

function endOfEscapedText(sql: string, from: number): number {
  for (let at = from; at < sql.length; at++) {
    if (sql[at] === "\\" || sql.startsWith("''", at)) at++;
    else if (sql[at] === "'") return at + 1;
  }
  return sql.length;
}
