import { z } from "zod";
import { DEFAULTS_VERSIONS, middlewareSchema, zDuration } from "../../core/index.ts";
import { databaseSettings } from "../../stores/db/index.ts";
import { encryptionSettings } from "../../stores/encryption/index.ts";
import { redisSettings, sessionSettings } from "../../stores/state/index.ts";
import { jobSettings } from "../../transports/jobs/index.ts";
import { limitSettings, originListSchema, webSettings } from "../../transports/web/index.ts";
import { logSettings } from "../logging/logger.ts";

const optionalText = z.string().optional();

/** Defined here, since the `openapi` package is loaded only on demand. OpenAPI's own objects pass through. */
const openapiSettings = z.strictObject({
  /**
   * Whether the document and its docs are served: outside production only, unless set.
   *
   * An action or a plugin that has the path `/api/openapi.json` or `/api/docs` keeps it.
   */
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
      /** The path before each route. Default: `/api`. Use `""` for none. */
      prefix: z
        .string()
        .regex(/^(\/[\w~-][\w.~-]*)*$/, 'Expected a path such as "/v1", or ""')
        .optional(),
      columns: z.enum(["snake_case", "camelCase"]).default("snake_case"),
      /** `false` leaves every operation open, whatever the document says. */
      auth: z.boolean().default(true),
      /** Calls per caller in each `window`. */
      rateLimit: z
        .strictObject({ max: z.int().positive(), window: zDuration(z.int().positive()) })
        .optional(),
      /** Origins that browsers may call from. */
      cors: originListSchema.default([]),
      /** Replaces the document's title. */
      title: optionalText,
    })
    .prefault({}),
});

/** Every setting except `plugins`. A plugin can read the settings, so config.ts adds that one. */
export const baseSettingsSchema = z.strictObject({
  /** The release whose rules apply. `"0.2"` turns on the safer ones, which docs/reference/upgrading.md lists. */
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
      /** How long a stopping app waits for calls and jobs. */
      shutdown: zDuration(z.int().positive()).prefault(25_000),
    })
    .prefault({}),
  openapi: openapiSettings.prefault({}),
  /** Runs before each action's own, for network callers only. */
  middleware: z.array(middlewareSchema as z.ZodType<Middleware, Middleware>).default([]),
});

type Middleware = z.output<typeof middlewareSchema>;

export type BaseSettings = z.output<typeof baseSettingsSchema> & { production: boolean };
