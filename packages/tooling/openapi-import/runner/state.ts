import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { byKey, decodeText, SetupError } from "../../../core/index.ts";

/** It is committed with the app, since it is how a later run tells its own files from edited ones. */
export const STATE_FILE = "openapi-import.json";

// No lists, which formatters lay out in ways of their own.
const stateSchema = z.object({
  format: z.literal(1),
  /** Of the document and the options that the finished phases ran with. */
  digest: z.string(),
  phases: z.record(z.string(), z.enum(["done", "failed", "pending"])),
  /** The digests of each file as it was generated, and as it was left once formatted. */
  files: z.record(z.string(), z.object({ phase: z.int(), generated: z.string(), written: z.string() })),
  /** The exports that were added to nuncio.config.ts, and the phase that added each. */
  settings: z.record(z.string(), z.int()),
});

export type State = z.output<typeof stateSchema>;

export function readState(root: string): State | undefined {
  const file = join(root, STATE_FILE);
  if (!existsSync(file)) return undefined;
  try {
    return stateSchema.parse(JSON.parse(decodeText(readFileSync(file))));
  } catch (cause) {
    const message = `${STATE_FILE} is damaged, or from a newer Nuncio, so edited files cannot be told from generated ones.`;
    throw new SetupError(`${message} Restore it from version control.`, { cause });
  }
}

/** Whole or not at all, whenever the process ends. */
export function saveState(root: string, state: State): void {
  const files = Object.fromEntries(Object.entries(state.files).sort(byKey));
  const tempFile = join(root, `.${STATE_FILE}.${process.pid}`);
  writeFileSync(tempFile, `${JSON.stringify({ ...state, files }, null, 2)}\n`, { flag: "wx" });
  renameSync(tempFile, join(root, STATE_FILE));
}

/** Git may change line endings, which is no edit. */
export function digestOf(text: string): string {
  return new Bun.CryptoHasher("sha256").update(text.replaceAll("\r\n", "\n")).digest("hex").slice(0, 16);
}
