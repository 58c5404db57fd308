import { quote } from "../../scaffold/index.ts";
import type { Setting } from "../model/index.ts";

const NOT_CODE = /\/\/.*|\/\*[\s\S]*?\*\/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\[\s\S]|[^`\\])*`/g;

/** What to write by hand where `withSetting` cannot. */
export function spreadOf({ key, exportName }: Setting): string {
  return `${key}: ${isList(key) ? `[...${exportName}]` : `{ ...${exportName} }`}`;
}

function isList(key: Setting["key"]): boolean {
  return key === "plugins" || key === "middleware";
}

/** The text of a config with an export spread into one key, and nothing taken out. Undefined if it is unsure where. */
export function withSetting(text: string, setting: Setting): string | undefined {
  const { key, exportName, file } = setting;
  const code = text.replace(NOT_CODE, (found) => " ".repeat(found.length));
  if (code.includes(`...${exportName}`)) return text;
  const head = /\bexport\s+default\s+(?:defineConfig\(\s*)?\{/.exec(code);
  if (!head || new RegExp(`\\b${exportName}\\b(?!\\s*:)`).test(code)) return undefined;
  const start = head.index + head[0].length;
  const top = topLevel(code.slice(start));
  // A spread, or a key in quotes, may hold the same key.
  if (/\.\.\.|(^|,)\s*:/.test(top)) return undefined;
  const found = new RegExp(`(?<=^|,)\\s*${key}\\b(\\s*:\\s*[[{])?`).exec(top);
  if (found && !found[1]) return undefined;
  const at = start + (found ? found.index + found[0].length : 0);
  const gap = text[at] === "\n" ? `\n${found ? "    " : "  "}` : " ";
  const addition = found ? `${gap}...${exportName},` : `\n  ${spreadOf(setting)},`;
  const statement = `import { ${exportName} } from ${quote(`./${file}`)};\n`;
  const imports = [...code.matchAll(/^import\b[^;]*;.*\n/gm)].findLast(({ index }) => index < head.index);
  const end = imports ? imports.index + imports[0].length : head.index;
  return text.slice(0, end) + statement + text.slice(end, at) + addition + text.slice(at);
}

/** Takes back what `withSetting` added. */
export function withoutSetting(text: string, exportName: string): string {
  const name = `\\b${exportName}\\b`;
  return text
    .replace(new RegExp(`\\.\\.\\.${name},?\\s*`), "")
    .replace(new RegExp(`^import \\{\\s*${name},?\\s*\\} from .*\\n`, "m"), "")
    .replace(new RegExp(`(?<=^import \\{[^}]*)${name},?\\s*(?=[^}]*\\})`, "m"), "");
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
