import { z } from "zod";
import { functionSchema, middlewareSchema } from "../../core/index.ts";

const parts = z.array(z.custom((part) => Object(part) === part, "Expected a class or an object")).optional();
const hook = functionSchema().optional();

/** Only checks: a plugin may be an instance, so the original is what the app keeps. */
export const pluginSchema = z.object({
  name: z.string().min(1),
  actions: parts,
  channels: parts,
  initializers: parts,
  middleware: z.array(middlewareSchema).optional(),
  routes: z
    .array(
      z.object({
        method: z.string(),
        path: z.string(),
        handler: functionSchema(),
        middleware: z.array(middlewareSchema).optional(),
        crossSite: z.boolean().optional(),
        formatErrors: z.boolean().optional(),
        restricted: z.boolean().optional(),
        onWorkers: z.boolean().optional(),
        streamBody: z.boolean().optional(),
      }),
    )
    .optional(),
  migrations: z
    .array(z.strictObject({ name: z.string(), up: z.string(), down: z.string().optional() }))
    .optional(),
  commands: z
    .array(
      z.object({ name: z.string().regex(/^[a-z][\w:-]*$/i), description: z.string(), run: functionSchema() }),
    )
    .optional(),
  credentials: z
    .strictObject({
      schemes: z
        .record(
          z.string().regex(/^[\w.-]+$/),
          z.looseObject({ type: z.enum(["apiKey", "http", "mutualTLS", "oauth2", "openIdConnect"]) }),
        )
        .optional(),
      socketHeaders: z
        .array(z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, "Expected a header's name"))
        .optional(),
      challenge: hook,
    })
    .optional(),
  checkSetup: hook,
  setup: hook,
  identify: hook,
  revokeSessions: hook,
  enterCall: hook,
  logFields: hook,
  onCall: hook,
  onQuery: hook,
  onSocketOpen: hook,
  onSocketClose: hook,
  context: z
    .object({ save: functionSchema(), restore: functionSchema(), optional: z.boolean().optional() })
    .optional(),
});
