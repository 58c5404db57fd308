// A worker runs one test file after another, so that libraries are loaded and compiled only once in it.
// Each file still gets this project's modules anew, and leaves no variable or mock to the next.
import { vi } from "vitest";

const FIRST_ENV = Symbol.for("nuncio.tests.firstEnv");
const firstEnv: NodeJS.ProcessEnv = Reflect.get(globalThis, FIRST_ENV) ?? { ...process.env };
Reflect.set(globalThis, FIRST_ENV, firstEnv);

vi.useRealTimers();
vi.restoreAllMocks();
vi.unstubAllGlobals();
vi.unstubAllEnvs();
for (const name of Object.keys(process.env)) if (!(name in firstEnv)) delete process.env[name];
Object.assign(process.env, firstEnv);
// Where OpenTelemetry keeps the provider that was registered first.
Reflect.deleteProperty(globalThis, Symbol.for("opentelemetry.js.api.1"));
vi.resetModules();
