import { z } from "zod";
import { type Duration, isRecord, messageOf, parseOptions, SetupError } from "../../core/index.ts";
import type { Plugin } from "../plugins/plugin.ts";
import { type BaseSettings, baseSettingsSchema } from "./settings.ts";

const pluginSchema = z.custom<Plugin>(isRecord, "Expected a plugin. If it is a function, call it");

export const configSchema = baseSettingsSchema.extend({ plugins: z.array(pluginSchema).default([]) });

/** What `nuncio.config.ts` may set. The environment overrides it. */
export type Config = z.input<typeof configSchema>;

/** A config with no duration as text and no `"*"`, so that times can be read back as numbers, and origins as a list. */
type InMilliseconds<Value> = Value extends readonly unknown[] | z.ZodType
  ? Value
  : Value extends Record<string, unknown>
    ? { [Key in keyof Value]: InMilliseconds<Value[Key]> }
    : Exclude<Value, Exclude<Duration, number> | "*">;

/** The config with the environment and the defaults applied. */
export type Settings = BaseSettings & { plugins: Plugin[] };

export type Environment = Readonly<Record<string, string | undefined>>;

/**
 * Types the default export of `nuncio.config.ts`. Every setting is optional, and the environment overrides it.
 * docs/reference/settings.md lists the defaults.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 *
 * export default defineConfig({ defaults: "0.2", web: { port: 3000 }, log: { level: "debug" } });
 * ```
 */
export function defineConfig(config: InMilliseconds<Config>): InMilliseconds<Config>;
export function defineConfig(config: Config): Config;
export function defineConfig(config: Config): Config {
  return config;
}

export const ENV_VARIABLES: Record<
  string,
  [part: keyof Config, key: string, read?: (text: string) => unknown]
> = {
  PORT: ["web", "port", readInteger],
  HOST: ["web", "host"],
  DATABASE_URL: ["db", "url"],
  DATABASE_DIRECT_URL: ["db", "directUrl"],
  DATABASE_MAX_CONNECTIONS: ["db", "maxConnections", readInteger],
  REDIS_URL: ["redis", "url", (text) => (text === "none" ? undefined : text)],
  REDIS_PREFIX: ["redis", "prefix"],
  ENCRYPTION_KEYS: ["encryption", "keys"],
  LOG_LEVEL: ["log", "level", (text) => text.toLowerCase()],
};

/** Other text is left for the schema to refuse. */
function readInteger(text: string): unknown {
  return /^\d+$/.test(text) ? Number(text) : text;
}

/** Later configs override earlier ones key by key, and add to their lists. The environment overrides all. */
export function resolveSettings(configs: unknown[], env: Environment): Settings {
  const layers = [...configs];
  const givenAs = new Map<string, string>();
  for (const [variable, [part, key, read = String]] of Object.entries(ENV_VARIABLES)) {
    const text = env[variable]?.trim();
    if (!text) continue;
    layers.push({ [part]: { [key]: read(text) } });
    givenAs.set(`${part}.${key}`, variable);
  }
  try {
    return {
      ...parseOptions(configSchema, layers.reduce(mergeConfigs, {})),
      production: env["NODE_ENV"] === "production",
    };
  } catch (error) {
    const locate = (line: string): string => {
      const [path = ""] = line.split(":");
      return line.replace(path, givenAs.get(path) ?? `In nuncio.config.ts, ${path}`);
    };
    throw new SetupError(messageOf(error).split("\n").map(locate).join("\n"));
  }
}

function mergeConfigs(base: unknown, layer: unknown): unknown {
  if (!isRecord(base) || !isRecord(layer)) return layer;
  const merged = { ...base };
  for (const [key, value] of Object.entries(layer)) {
    const under = merged[key];
    if (Array.isArray(under) && Array.isArray(value)) merged[key] = [...under, ...value];
    else if (isRecord(under) && isRecord(value)) merged[key] = { ...under, ...value };
    // A part of the wrong type stays, so that it is reported.
    else if (value !== undefined)
      merged[key] = typeof under === "string" && typeof value === "string" ? value : (under ?? value);
  }
  return merged;
}
