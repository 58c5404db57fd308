const MAX_NAME_BYTES = 63;

/** These stand where a role is named, and are no role's name. */
export const ROLE_KEYWORDS = ["public", "current_role", "current_user", "session_user"];

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A name in a schema. `public` is left out, as in a hand-written migration. */
export function qualifiedName(schema: string, name: string): string {
  return schema === "public" ? quoteName(name) : `${quoteName(schema)}.${quoteName(name)}`;
}

/** The part of a name that Postgres keeps. */
export function storedName(name: string, maxBytes = MAX_NAME_BYTES): string {
  const characters = [...name];
  while (Buffer.byteLength(characters.join("")) > maxBytes) characters.pop();
  return characters.join("");
}

/** The text of a migration. A carriage return in a string is escaped, since git and editors change line endings. */
export function toScript(statements: string[]): string {
  const escapeReturns = (token: string): string =>
    token.startsWith("'") && token.includes("\r")
      ? `E${token.replaceAll("\\", "\\\\").replaceAll("\r", "\\r")}`
      : token;
  const TOKENS = /(\$\w*\$)[\s\S]*?\1|"(?:[^"]|"")*"|\b[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'/g;
  return statements.map((statement) => `${statement.replace(TOKENS, escapeReturns)};\n`).join("");
}
