// This file runs inside a build.
import { SetupError } from "../../core/index.ts";
import type { Page, PageFile } from "../../transports/web/index.ts";

export type BuiltPage = { path: string; type: string; base64: string }[];

/** The pages are a module of their own, so that only a process which serves them reads them. */
export function builtPage(path: string, load: () => Promise<{ default: Record<string, BuiltPage> }>): Page {
  let files: Promise<PageFile[]> | undefined;
  const read = async (): Promise<PageFile[]> => {
    const page = (await load()).default[path];
    if (!page) {
      throw new SetupError(
        `web.page is "${path}", which is not in this build. Building does not run nuncio.config.ts, ` +
          `so write it there as plain text, page: "${path}", and build again.`,
      );
    }
    return page.map(({ base64, ...file }) => ({ ...file, bytes: Uint8Array.fromBase64(base64) }));
  };
  return () => {
    files ??= read();
    return files;
  };
}
