import { relative } from "node:path";
import type { App } from "../app/index.ts";
import type { PreparedAction } from "../core/index.ts";

/** The text printed at start: the app's URL, and a call that works when it is pasted into another terminal. */
export async function banner(app: App, url: string | undefined): Promise<string> {
  const [action] = app.registry
    .list()
    .filter(isSafeToTry)
    .sort((a, b) => a.inputs.fields.size - b.inputs.fields.size || a.name.length - b.name.length);
  const nuncio = await commandLine(app.root);
  const lines = url
    ? [
        `curl ${shellQuote(url + (action?.route?.path ?? "/healthz"))}`,
        `${nuncio} ${action?.name ?? "actions"}`,
      ]
    : [`${nuncio} jobs list`];
  const title = url ? `Nuncio is listening on ${url}` : workerTitle(app);
  return `\n${title}\n\nTry:\n${lines.map((line) => `  ${line}\n`).join("")}\n`;
}

function workerTitle({ url, settings }: App): string {
  if (!url) return "Nuncio is working jobs, with no web server";
  const routes = settings.plugins.flatMap(({ routes = [] }) => routes).filter((route) => route.onWorkers);
  const paths = new Set([...routes.map(({ path }) => path), "/healthz", "/readyz"]);
  return `Nuncio is working jobs, and serves only ${[...paths].join(", ")} on ${url}`;
}

function isSafeToTry({ route, definition, inputs, isStream }: PreparedAction): boolean {
  if (route?.method !== "GET" || isStream || definition.middleware?.length) return false;
  return (
    route.segments.every(({ is }) => is === "text") &&
    [...inputs.fields.values()].every((input) => input.optional)
  );
}

/** `nuncio` is seldom on the PATH, so this returns the command that was used to start this process. */
async function commandLine(root: string): Promise<string> {
  const usesBun = process.env["npm_config_user_agent"]?.startsWith("bun") ?? true;
  const script = await scriptForCommand();
  if (script)
    return usesBun ? `bun run --silent ${shellQuote(script)}` : `npm run -s ${shellQuote(script)} --`;
  const folder = relative(".", root);
  const rootOption = folder ? ` --root ${shellQuote(folder)}` : "";
  if (Bun.isStandaloneExecutable) return `${shellQuote(process.execPath)}${rootOption}`;
  if (Bun.main.includes("/node_modules/")) return `${usesBun ? "bun" : "npx"} nuncio${rootOption}`;
  return `bun ${shellQuote(relative(".", Bun.main))}${rootOption}`;
}

/** A package script that is the running one without its final `start`. */
async function scriptForCommand(): Promise<string | undefined> {
  const { npm_package_json: path, npm_lifecycle_event: running } = process.env;
  if (!path || !running) return undefined;
  const manifest = await Bun.file(path)
    .json()
    .catch(() => undefined);
  const scripts: Record<string, string> = manifest?.scripts ?? {};
  return Object.keys(scripts).find((name) => `${scripts[name]} start` === scripts[running]);
}

export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
