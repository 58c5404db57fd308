import { isRecord, messageOf, SetupError } from "../../core/index.ts";
import type { WebHost } from "../../transports/web/index.ts";
import type { Plugin } from "../plugins/plugin.ts";
import type { Discovered, Module } from "./sources.ts";

type Class = new () => unknown;
type Kind = "actions" | "channels" | "initializers";
type PartOf<K extends Kind> = Exclude<NonNullable<Plugin[K]>[number], Class>;

export function pluginRoutes(plugins: Plugin[]): WebHost["routes"] {
  return plugins.flatMap(({ name, routes = [] }) =>
    routes.map((route) => ({ route, source: `plugin "${name}"` })),
  );
}

/**
 * Finds the parts of one kind: those of the plugins, then those that the app's files export. Each counts once.
 *
 * An action is a class with a `run` method whose instance, made with no arguments, has a `name`. An exported array may
 * hold such classes or objects. Other exports are ignored.
 */
export function discover<K extends Kind>(
  kind: K,
  modules: Module[],
  plugins: Plugin[],
): Discovered<PartOf<K>>[] {
  const found = new Map<unknown, Discovered<unknown>>();
  for (const plugin of plugins) {
    const source = `plugin "${plugin.name}"`;
    for (const given of plugin[kind] ?? []) {
      found.set(given, { part: isClass(given) ? instantiate(given, source) : given, source });
    }
  }
  for (const { file, exports } of modules) {
    const candidates = Object.values(exports).flatMap((value) =>
      Array.isArray(value) || isClass(value) ? value : [],
    );
    for (const candidate of candidates) {
      if (found.has(candidate)) continue;
      const part = isClass(candidate) ? tryClass(kind, candidate, file) : candidate;
      if (isPart(kind, part)) found.set(candidate, { part, source: file });
    }
  }
  // Whatever takes each part checks its fields, and names the file if one is wrong.
  return [...found.values()] as Discovered<PartOf<K>>[];
}

function isClass(value: unknown): value is Class {
  return typeof value === "function" && /^class\b/.test(Function.prototype.toString.call(value));
}

function isPart(kind: Kind, value: unknown): boolean {
  if (!isRecord(value) || value instanceof Error || typeof value["name"] !== "string") return false;
  return kind !== "actions" || typeof value["run"] === "function";
}

function tryClass(kind: Kind, candidate: Class, file: string): unknown {
  // Other classes are not instantiated, since that may have side effects. `run = () => …` is not on the prototype.
  const mayRun = "run" in candidate.prototype || /\brun\s*=/.test(String(candidate));
  if ((kind === "actions" && !mayRun) || candidate.prototype instanceof Error) return undefined;
  try {
    return instantiate(candidate, file);
  } catch (error) {
    // One that needs arguments is a base for others. Any other throw is a mistake that must not hide an action.
    if (candidate.length === 0) throw error;
    return undefined;
  }
}

function instantiate(candidate: Class, source: string): unknown {
  try {
    return new candidate();
  } catch (cause) {
    throw new SetupError(`Could not make ${candidate.name} (${source}): ${messageOf(cause)}`, { cause });
  }
}

/** The headers that these plugins read credentials from. */
export function credentialHeadersOf(plugins: readonly Plugin[]): string[] {
  return plugins.flatMap(({ credentials }) => credentials?.socketHeaders ?? []);
}
