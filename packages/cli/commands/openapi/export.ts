import { resolve } from "node:path";
import { messageOf, SetupError } from "../../../core/index.ts";
import type { Invocation } from "../../invocation.ts";

/** It works whether or not the app serves the document, and needs no database. */
export async function exportDocument(invocation: Invocation, out: string | undefined): Promise<void> {
  const app = await invocation.load();
  const { document, warnings } = await invocation.unlessAborted(app.openapi.describe());
  for (const warning of warnings) console.error(warning);
  // Indented wherever it goes, so that a committed copy gives a readable diff.
  const text = `${JSON.stringify(document, null, 2)}\n`;
  if (out === undefined) return invocation.output.text(text);
  const file = resolve(out);
  try {
    await Bun.write(file, text);
  } catch (cause) {
    throw new SetupError(`Cannot write ${file}: ${messageOf(cause)}. Check --out.`, { cause });
  }
  return invocation.output.result({ file });
}
