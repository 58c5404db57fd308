import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { AppSource } from "../../app/index.ts";
import type { BuiltPage } from "./built-page.ts";

/** The config may need secrets to run, so `web.page` is read from its text. */
export async function buildPages(root: string, appSource: AppSource): Promise<Record<string, BuiltPage>> {
  const { config } = appSource.listing;
  if (!config) return {};
  const pages: Record<string, BuiltPage> = {};
  for (const path of pagesNamedIn(readFileSync(join(root, config), "utf8"))) {
    const files = await appSource.page(path, true)();
    pages[path] = files.map(({ bytes, ...file }) => ({ ...file, base64: bytes.toBase64() }));
  }
  return pages;
}

function pagesNamedIn(source: string): string[] {
  let code: string;
  try {
    // This drops comments, and makes spaces and quotes uniform.
    code = new Bun.Transpiler({ loader: "ts" }).transformSync(source);
  } catch {
    return []; // The bundler reports the syntax error, with its location.
  }
  return [...code.matchAll(/\bpage(?:"?:| =) ["`]([^"`$]+\.html)["`]/g)].map(([, path = ""]) => path);
}
