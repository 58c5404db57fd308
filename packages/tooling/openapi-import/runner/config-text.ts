import { onlyCode, withConfigEntry } from "../../scaffold/index.ts";
import type { Setting } from "../model/index.ts";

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
  if (onlyCode(text).includes(`...${exportName}`)) return text;
  const entry = `...${exportName}`;
  return withConfigEntry(text, { key, isList: isList(key), entry, name: exportName, from: `./${file}` });
}

/** Takes back what `withSetting` added. */
export function withoutSetting(text: string, exportName: string): string {
  const name = `\\b${exportName}\\b`;
  return text
    .replace(new RegExp(`\\.\\.\\.${name},?\\s*`), "")
    .replace(new RegExp(`^import \\{\\s*${name},?\\s*\\} from .*\\n`, "m"), "")
    .replace(new RegExp(`(?<=^import \\{[^}]*)${name},?\\s*(?=[^}]*\\})`, "m"), "");
}
