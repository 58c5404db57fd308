import type { z } from "zod";
import { activeScope, definition, runningApps, type ServiceKey, useService } from "../../core/index.ts";

/** The checked values of one app, by the object that `defineEnv` returned. */
export type EnvValues = ReadonlyMap<object, Record<string, unknown>>;

export const envKey: ServiceKey<EnvValues> = { name: "env" };

const schemas = new WeakMap<object, z.ZodObject>();

/**
 * Declares the app's own environment variables. Export the result from `nuncio.config.ts`, and they are checked when
 * the app starts.
 *
 * Like `api`, it holds the values of the running app, and throws if it is read while a file loads.
 *
 * @example
 * ```ts
 * import { defineEnv, secret } from "nuncio";
 * import { z } from "zod";
 *
 * export const env = defineEnv(z.object({ MAIL_KEY: secret(z.string()), MAIL_RETRIES: z.int().default(3) }));
 * ```
 */
export function defineEnv<Schema extends z.ZodObject>(schema: Schema): Readonly<z.output<Schema>> {
  if (!schema?._zod || definition(schema).type !== "object") {
    throw new TypeError("defineEnv needs a Zod object: defineEnv(z.object({ … })).");
  }
  const env = {};
  for (const name of Object.keys(schema.shape)) {
    Object.defineProperty(env, name, { enumerable: true, get: () => readVariable(env, name) });
  }
  schemas.set(env, schema);
  return Object.freeze(env) as z.output<Schema>; // It has a getter for each of the schema's fields.
}

function readVariable(env: object, name: string): unknown {
  if (!activeScope() && runningApps.size !== 1) {
    throw new Error(
      runningApps.size === 0
        ? `Cannot read ${name}: no app is running. Read it in an action or an initializer, not while a file loads.`
        : `Cannot read ${name} outside a call, since several apps are running.`,
    );
  }
  const values = useService(envKey).get(env);
  if (values) return values[name];
  throw new Error(`${name} was not checked at start. Export what defineEnv returns from nuncio.config.ts.`);
}

/** The results of `defineEnv` among a module's exports, each with its schema. */
export function envSchemasIn(exports: Record<string, unknown>): Map<object, z.ZodObject> {
  return new Map(
    Object.values(exports).flatMap((value) => {
      const schema = schemas.get(Object(value));
      return schema ? [[Object(value), schema]] : [];
    }),
  );
}
