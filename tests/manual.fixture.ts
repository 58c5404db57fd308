import { readFileSync } from "node:fs";
import { join } from "node:path";

export const root: string = join(import.meta.dirname, "..");
export const manual: string[] = [...new Bun.Glob("docs/**/*.md").scanSync(root)].sort();
export const pages: string[] = ["README.md", "CONTRIBUTING.md", "SECURITY.md", ...manual];

const FENCED = /^ *```(\w*)\n([\s\S]*?)^ *```/gm;

export function textOf(page: string): string {
  return readFileSync(join(root, page), "utf8");
}

export function proseOf(page: string): string {
  return textOf(page).replace(FENCED, "");
}

export function blocksOf(page: string): { language: string; code: string }[] {
  return [...textOf(page).matchAll(FENCED)].map(([, language = "", code = ""]) => ({ language, code }));
}

/** The examples whose first line is a comment with a path, by that path. */
export function filesOf(page: string): Record<string, string> {
  return Object.fromEntries(
    blocksOf(page).flatMap(({ code }) => {
      const path = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1];
      return path ? [[path, code]] : [];
    }),
  );
}

export function codeSpansIn(text: string): string[] {
  return [...text.matchAll(/(`+)([\s\S]+?)\1/g)].map(([, , code = ""]) => code.replaceAll("\n", " "));
}

/** The cells of each row of the first table whose first column has this heading. */
export function tableOf(page: string, heading: string): string[][] {
  const table = new RegExp(`^\\| ${heading} +\\|.*\\n.*\\n((?:\\|.*\\n)+)`, "m").exec(textOf(page))?.[1];
  if (!table) throw new Error(`${page} has no table that starts with "${heading}".`);
  return table
    .trim()
    .split("\n")
    .map((row) =>
      row
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
}
