// A worker runs one test file after another, so that Nuncio and its libraries are loaded and compiled only once in it.
// Each file still gets fixtures and apps anew, and leaves no variable, mock or running app to the next.
import { join } from "node:path";
import { vi } from "vitest";
import { runningApps } from "../packages/core/index.ts";

const FIRST_ENV = Symbol.for("nuncio.tests.firstEnv");
const firstEnv: NodeJS.ProcessEnv = Reflect.get(globalThis, FIRST_ENV) ?? { ...process.env };
Reflect.set(globalThis, FIRST_ENV, firstEnv);

vi.useRealTimers();
vi.restoreAllMocks();
vi.unstubAllGlobals();
vi.unstubAllEnvs();
for (const name of Object.keys(process.env)) if (!(name in firstEnv)) delete process.env[name];
Object.assign(process.env, firstEnv);
runningApps.clear();
// Where OpenTelemetry keeps the provider that was registered first. The plugin that registers it is loaded anew too.
Reflect.deleteProperty(globalThis, Symbol.for("opentelemetry.js.api.1"));
const packages = join(import.meta.dirname, "../packages/");
for (const path of Object.keys(require.cache)) {
  const isSource = path.startsWith(packages) && !/\.fixture\.ts$|\/plugins\/observe\//.test(path);
  if (!isSource && !path.includes("/node_modules/")) delete require.cache[path];
}
