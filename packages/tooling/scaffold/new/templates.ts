import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { NewFile } from "../files.ts";

// Without it, packing would drop .gitignore and the tests, and this project's tools would read the rest.
const SUFFIX = ".template";

/** `users` signs up and in, `accounts` verifies and resets, and `auth` is what only a new app needs for both. */
type TemplateSet = "base" | "users" | "accounts" | "auth";

/** The files of folders in templates/, with each `{{name}}` filled in. Of two with one path, the later wins. */
export function render(sets: TemplateSet[], values: Record<string, string>): NewFile[] {
  const files = sets.flatMap((set) => renderSet(set, values));
  return [...new Map(files.map((file) => [file.path, file])).values()];
}

function renderSet(set: TemplateSet, values: Record<string, string>): NewFile[] {
  const cwd = join(import.meta.dirname, "templates", set);
  return [...new Bun.Glob(`**/*${SUFFIX}`).scanSync({ cwd, dot: true })].sort().map((file) => ({
    path: file.slice(0, -SUFFIX.length),
    content: readFileSync(join(cwd, file), "utf8").replace(
      /\{\{(\w+)\}\}/g,
      (blank, name: string) => values[name] ?? blank,
    ),
  }));
}
