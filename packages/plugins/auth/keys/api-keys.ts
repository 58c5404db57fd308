import { z } from "zod";
import { parseOptions } from "../options.ts";
import { describeAuthorization, invalidTokenError, type Scheme, schemeWordSchema } from "../scheme.ts";
import { type ApiKey, createKey, listKeys, type NewKey, type Owner, revokeKey, verifyKey } from "./store.ts";

interface ApiKeysOptions {
  /** The header that carries a key, such as `X-API-Key`. Unless set, it comes as `Authorization: Bearer …`. */
  header?: string;
  /**
   * In place of `header`, the word before a key in `Authorization`: `Bearer` unless set.
   *
   * OpenAPI describes any other word as an `apiKey` in the header `Authorization`.
   */
  authScheme?: string;
  /**
   * Starts each key, so that people and secret scanners know one when they see it: `nk` unless set.
   *
   * Each scheme needs its own. If you change it, all earlier keys stop working.
   */
  prefix?: string;
  /** For the OpenAPI document. */
  description?: string;
}

/** A scheme that also manages its keys, as `nuncio keys` does. Each method joins the current transaction. */
export interface ApiKeys extends Scheme {
  readonly prefix: string;
  /** Only this result ever holds `key`. */
  create(key: NewKey): Promise<ApiKey & { key: string }>;
  /** Newest first. With `as`, only the keys whose session data has those fields. */
  list(owner?: Owner): Promise<ApiKey[]>;
  /** `NOT_FOUND` if there is no such key, or if its session data lacks the fields in `as`. */
  revoke(id: string, owner?: Owner): Promise<ApiKey>;
}

const schema = z
  .strictObject({
    header: z
      .string()
      .regex(/^[\w.-]+$/, "Expected a header's name")
      .refine((name) => name.toLowerCase() !== "cookie", "It carries the session, so choose another")
      .optional(),
    authScheme: schemeWordSchema.optional(),
    prefix: z
      .string()
      .regex(
        /^[a-z][a-z\d_]{0,31}$/,
        'Expected up to 32 small letters, digits and "_", starting with a letter',
      )
      .default("nk"),
    description: z.string().optional(),
  })
  .refine(({ header, authScheme }) => !header || !authScheme, "Set `header` or `authScheme`, and not both");

/**
 * A scheme for `auth`: keys that the app issues and stores hashed.
 *
 * By default a key starts with `nk_`, and is sent as `Authorization: Bearer …`.
 *
 * A key has the form `PREFIX_ID_SECRET`. The table `nuncio.api_keys` holds its SHA-256, and is read for each call. Rate
 * limits and idempotency keys count per key.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { apiKeys, auth } from "nuncio/auth";
 *
 * export const partners = apiKeys({ header: "X-API-Key", prefix: "acme" });
 * export default defineConfig({ plugins: [auth({ partners })] });
 * ```
 */
export function apiKeys(options: ApiKeysOptions = {}): ApiKeys {
  const {
    header,
    authScheme,
    prefix,
    description = `An API key, which starts with ${prefix}_.`,
  } = parseOptions(schema, options, "apiKeys");
  const whole = new RegExp(`^${prefix}_[\\da-f]{16}_[\\da-f]{48}$`);
  const start = new RegExp(`^${prefix}_[\\da-f]{16}(_|$)`);
  return {
    header,
    authScheme,
    prefix,
    openapi: header
      ? { type: "apiKey", in: "header", name: header, description }
      : describeAuthorization(authScheme, description),
    async verify(key) {
      if (whole.test(key)) return verifyKey(key);
      return start.test(key)
        ? invalidTokenError("The key is cut short, or has something added to it.")
        : undefined;
    },
    create: (key) => createKey(prefix, key),
    list: (owner = {}) => listKeys(prefix, owner),
    revoke: (id, owner = {}) => revokeKey(prefix, id, owner),
  };
}

export function isApiKeys(scheme: Scheme): scheme is ApiKeys {
  return "prefix" in scheme;
}
