import type { Note, PhaseResult } from "../model/index.ts";
import { spreadOf, withoutSetting, withSetting } from "./config-text.ts";
import type { Change, Workspace } from "./workspace.ts";

const CONFIG = "nuncio.config.ts";
const EMPTY = 'import { defineConfig } from "nuncio";\n\nexport default defineConfig({});\n';

/** Brings the config in line with a phase's settings. What the owner has taken out is not put back. */
export async function applySettings(
  workspace: Workspace,
  phase: number,
  { settings = [], files }: PhaseResult,
  changes: Change[],
): Promise<{ changes: Change[]; notes: Note[] }> {
  const added = workspace.state.settings;
  const before = workspace.read(CONFIG) ?? (workspace.read("nuncio.config.js") === undefined ? EMPTY : "");
  const kept = changes.filter(({ outcome }) => outcome === "kept").map(({ path }) => path);
  const notes: Note[] = [];
  let text = before;
  for (const [name, addedBy] of Object.entries(added)) {
    // An edited file still has its export.
    if (addedBy !== phase || kept.length > 0 || settings.some(({ exportName }) => exportName === name))
      continue;
    text = withoutSetting(text, name);
    delete added[name];
  }
  for (const setting of settings) {
    const { exportName, file } = setting;
    if (exportName in added) continue;
    const source = kept.includes(file)
      ? workspace.read(file)
      : files.find(({ path }) => path === file)?.content;
    const isExported = source?.includes(`export const ${exportName} `);
    const next = isExported ? withSetting(text, setting) : undefined;
    if (next === undefined) {
      const message = isExported
        ? `Import ${exportName} from ${file}, and add ${spreadOf(setting)}.`
        : `${file} is yours and has no ${exportName}, so ${setting.key} lacks what the import would set.`;
      notes.push({ kind: "todo", at: CONFIG, message });
    } else {
      text = next;
      added[exportName] = phase;
    }
  }
  return { changes: text === before ? [] : await workspace.add([{ path: CONFIG, content: text }]), notes };
}
