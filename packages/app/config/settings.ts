import { z } from "zod";
import {
  DEFAULTS_VERSIONS,
  isRecord,
  messageOf,
  middlewareSchema,
  parseOptions,
  SetupError,
} from "../../core/index.ts";
import { databaseSettings } from "../../stores/db/index.ts";
import { encryptionSettings } from "../../stores/encryption/index.ts";
import { redisSettings, sessionSettings } from "../../stores/state/index.ts";
import { jobSettings } from "../../transports/jobs/index.ts";
import { limitSettings, webSettings } from "../../transports/web/index.ts";
import { logSettings } from "../logging/logger.ts";
import type { Plugin } from "../plugins/plugin.ts";

const aPlugin = z.custom<Plugin>(isRecord, "Expected a plugin. If it is a function, call it");

const optionalText = z.string().optional();

/** It is here, since the package that it sets is loaded only on demand. OpenAPI's own objects pass through. */
const openapiSettings = z.strictObject({
  /** Whether the document and its docs are served: outside production only, unless set. */
  enabled: z.boolean().optional(),
  /** `false` serves the document without the interactive docs. */
  docs: z.boolean().default(true),
  /** The title and version are those of package.json unless set. */
  info: z.looseObject({ title: optionalText, version: optionalText, description: optionalText }).default({}),
  servers: z.array(z.looseObject({ url: z.string(), description: optionalText })).default([]),
  tags: z.array(z.looseObject({ name: z.string(), description: optionalText })).default([]),
  /** What `nuncio openapi import` writes. The running app does not read it. */
  import: z
    .strictObject({
      /** What the routes sit under: `/api` unless set, and `""` for nothing. */
      prefix: z
        .string()
        .regex(/^(\/[\w~-][\w.~-]*)*$/, 'Expected a path such as "/v1", or ""')
        .optional(),
      columns: z.enum(["snake_case", "camelCase"]).default("snake_case"),
      /** `false` leaves every operation open, whatever the document says. */
      auth: z.boolean().default(true),
      /** Calls per caller in `window` milliseconds. */
      rateLimit: z.strictObject({ max: z.int().positive(), window: z.int().positive() }).optional(),
      /** Origins that browsers may call from. */
      cors: webSettings.shape.allowedOrigins,
      /** Replaces the document's title. */
      title: optionalText,
    })
    .prefault({}),
});

export const configSchema = z.strictObject({
  /** The release whose rules apply. `"0.2"` turns on the safer ones, which docs/upgrading.md lists. */
  defaults: z.enum(DEFAULTS_VERSIONS).default("0.1"),
  web: webSettings.prefault({}),
  db: databaseSettings.prefault({}),
  redis: redisSettings.prefault({}),
  jobs: jobSettings.prefault({}),
  sessions: sessionSettings.prefault({}),
  encryption: encryptionSettings.prefault({}),
  log: logSettings.prefault({}),
  limits: limitSettings
    .extend({
      /** Milliseconds that a stopping app waits for calls and jobs. */
      shutdown: z.int().positive().default(25_000),
    })
    .prefault({}),
  openapi: openapiSettings.prefault({}),
  /** Runs before each action's own, for network callers only. */
  middleware: z.array(middlewareSchema as z.ZodType<Middleware, Middleware>).default([]),
  plugins: z.array(aPlugin).default([]),
});

type Middleware = z.output<typeof middlewareSchema>;

/** What `nuncio.config.ts` may set. The environment overrides it. */
export type Config = z.input<typeof configSchema>;

/** The config with the environment and the defaults applied. */
export type Settings = z.output<typeof configSchema> & { production: boolean };

export type Environment = Readonly<Record<string, string | undefined>>;

/** Types the default export of `nuncio.config.ts`. */
export function defineConfig(config: Config): Config {
  return config;
}

export const VARIABLES: Record<string, [part: keyof Config, key: string, read?: (text: string) => unknown]> =
  {
    PORT: ["web", "port", (text) => (/^\d+$/.test(text) ? Number(text) : text)],
    HOST: ["web", "host"],
    DATABASE_URL: ["db", "url"],
    DATABASE_DIRECT_URL: ["db", "directUrl"],
    REDIS_URL: ["redis", "url", (text) => (text === "none" ? undefined : text)],
    REDIS_PREFIX: ["redis", "prefix"],
    ENCRYPTION_KEYS: ["encryption", "keys"],
    LOG_LEVEL: ["log", "level", (text) => text.toLowerCase()],
  };

/** Later configs override earlier ones key by key, and add to their lists. The environment overrides all. */
export function resolveSettings(configs: unknown[], env: Environment): Settings {
  const layers = [...configs];
  const givenAs = new Map<string, string>();
  for (const [variable, [part, key, read = String]] of Object.entries(VARIABLES)) {
    const text = env[variable]?.trim();
    if (!text) continue;
    layers.push({ [part]: { [key]: read(text) } });
    givenAs.set(`${part}.${key}`, variable);
  }
  try {
    return {
      ...parseOptions(configSchema, layers.reduce(overlay, {})),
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

function overlay(base: unknown, layer: unknown): unknown {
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
