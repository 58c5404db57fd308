import { resolve } from "node:path";
import page from "./page/dashboard.html";

/** Importing the HTML makes a bundler compile the page into the app's build, and list its files. */
export function builtFiles(): { path: string; text(): Promise<string> }[] {
  return (page.files ?? []).map(({ path }) => ({
    path,
    text: () => Bun.file(resolve(import.meta.dirname, path)).text(),
  }));
}
