import { quote } from "./literals.ts";

const NOT_CODE = /\/\/.*|\/\*[\s\S]*?\*\/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\[\s\S]|[^`\\])*`/g;

interface ConfigEntry {
  key: string;
  /** Whether the key holds a list, and not an object. */
  isList: boolean;
  /** The code to put first in it. */
  entry: string;
  /** What that code imports. */
  name: string;
  from: string;
}

/** The source with its comments and strings blanked, so that each position stays the same. */
export function onlyCode(text: string): string {
  return text.replace(NOT_CODE, (found) => " ".repeat(found.length));
}

/** The text of a config with an entry added to one key, and nothing taken out. Undefined if it is unsure where. */
export function withConfigEntry(
  text: string,
  { key, isList, entry, name, from }: ConfigEntry,
): string | undefined {
  const code = onlyCode(text);
  const head = /\bexport\s+default\s+(?:defineConfig\(\s*)?\{/.exec(code);
  if (!head || new RegExp(`\\b${name}\\b(?!\\s*:)`).test(code)) return undefined;
  const start = head.index + head[0].length;
  const top = topLevel(code.slice(start));
  // A spread, or a key in quotes, may hold the same key.
  if (/\.\.\.|(^|,)\s*:/.test(top)) return undefined;
  const found = new RegExp(`(?<=^|,)\\s*${key}\\b(\\s*:\\s*[[{])?`).exec(top);
  if (found && !found[1]) return undefined;
  const at = start + (found ? found.index + found[0].length : 0);
  const gap = text[at] === "\n" ? `\n${found ? "    " : "  "}` : " ";
  const addition = found ? `${gap}${entry},` : `\n  ${key}: ${isList ? `[${entry}]` : `{ ${entry} }`},`;
  const statement = `import { ${name} } from ${quote(from)};\n`;
  const imports = [...code.matchAll(/^import\b[^;]*;.*\n/gm)].findLast(({ index }) => index < head.index);
  const end = imports ? imports.index + imports[0].length : head.index;
  return text.slice(0, end) + statement + text.slice(end, at) + addition + text.slice(at);
}

/** An object's own text, up to its closing brace, with the inside of every bracket blanked. */
function topLevel(code: string): string {
  let depth = 0;
  let top = "";
  for (const character of code.split("")) {
    if (")]}".includes(character) && --depth < 0) break;
    top += depth === 0 ? character : " ";
    if ("([{".includes(character)) depth++;
  }
  return top;
}
