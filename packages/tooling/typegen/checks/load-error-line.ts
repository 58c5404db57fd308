import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../../core/index.ts";

const LABELLED = /^(?:Action|Channel) "(.+?)" \((.+?)\):? ([^\n]*)/;

/**
 * Puts the file and line in front of a load error about one action or channel. The app has not loaded, so the line is
 * found by searching the text for the field that the message names.
 */
export function withLine(error: unknown, root: string): unknown {
  if (!(error instanceof SetupError)) return error;
  const [, name, file, detail] = LABELLED.exec(error.message) ?? [];
  if (!name || !file || !detail || !existsSync(join(root, file))) return error;
  const line = lineOf(readFileSync(join(root, file), "utf8").split("\n"), name, detail);
  return line === undefined
    ? error
    : new SetupError(`${file}:${line + 1}: ${error.message}`, { cause: error.cause });
}

function lineOf(lines: string[], name: string, detail: string): number | undefined {
  const naming = new RegExp(`\\bname\\b[^"'\`]*["'\`]${RegExp.escape(name)}["'\`]`);
  const named = lines.findIndex((text) => naming.test(text));
  if (named < 0) return undefined;
  const isClass = (text: string): boolean => /^(export )?(default )?class\b/.test(text);
  const start = lines.findLastIndex((text, at) => at <= named && isClass(text));
  const isInClass = start >= 0 && !lines.slice(start, named).some((text) => /^}|^\S.*}$/.test(text));
  const end = lines.findIndex((text, at) => at > named && isClass(text));
  let line = isInClass ? start : named;
  let found = named;
  for (const key of keysIn(detail)) {
    const field = new RegExp(`\\b${key}\\b["']?\\s*[=:(]`);
    const next = lines.findIndex((text, at) => at >= line && (end < 0 || at < end) && field.test(text));
    if (next >= 0) found = line = next;
  }
  return found;
}

/** The path of the field: `web.method: …`, `"web.rout" is …`, `It has a field "input"` or `Its route …`. */
function keysIn(detail: string): string[] {
  const path =
    /^(?:It has a field )?"?([a-z][\w.]*)/.exec(detail)?.[1] ?? /\b(route|cron)\b/.exec(detail)?.[1];
  return path?.split(".").filter((key) => /^[a-z]/i.test(key)) ?? [];
}
