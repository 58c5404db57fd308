import { z } from "zod";
import { type Action, HTTP_METHOD } from "../actions/action.ts";
import { ErrorType } from "../errors/errors.ts";
import { zDuration, zTimeout } from "../time/duration.ts";
import { functionSchema, middlewareSchema, parseOptions, refuseMisspeltFields } from "./check-fields.ts";

export const ACTION_NAME = /^[A-Za-z0-9][A-Za-z0-9:_-]*$/;
export const ACTION_NAME_RULE = 'a letter or digit, then letters, digits, ":", "-" and "_"';

/** The command line runs `nuncio <action>`, so the names of its own commands, present and planned, are reserved. */
export const COMMAND_NAMES: ReadonlySet<string> = new Set(
  `run enqueue start dev actions new generate types build doctor db jobs openapi mcp keys tenants encryption
   help version console test routes upgrade`.split(/\s+/),
);

const queueNameSchema = z.string().regex(/^[\w-]{1,48}$/, 'Expected letters, digits, "-" and "_"');

const zodSchema = z.custom(
  (value) => value instanceof z.ZodType,
  "Expected a Zod schema, such as z.object({ … })",
);
const millisecondsSchema = z.int().positive("Expected milliseconds above 0");

const webSchema = z.strictObject({
  route: z.string(),
  method: z.enum(HTTP_METHOD),
  status: z.int().min(200).max(299).optional(),
  prefix: z.string().optional(),
  headers: z
    .record(z.string(), z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, "Expected the name of a header"))
    .optional(),
  body: z.string().optional(),
  query: z.array(z.string()).optional(),
  separators: z.record(z.string(), z.string().min(1)).optional(),
  maxBody: z.int().positive().optional(),
  rawBody: z.boolean().optional(),
  events: z.strictObject({ name: z.string().min(1).optional(), id: z.string().min(1).optional() }).optional(),
  crossSite: z.boolean().optional(),
});

const taskSchema = z
  .strictObject({
    queue: queueNameSchema.optional(),
    frequency: zDuration(millisecondsSchema).optional(),
    cron: z.string().optional(),
    timezone: z.string().refine(isTimeZone, 'Expected an IANA time zone, such as "Europe/Oslo"').optional(),
    attempts: z.int().positive().optional(),
    backoff: zDuration().optional(),
  })
  .refine(({ frequency, cron }) => !(frequency && cron), "Set frequency or cron, not both")
  .refine(({ timezone, cron }) => !timezone || cron, "timezone has no effect without cron");

const mcpSchema = z.strictObject({
  tool: z.boolean().optional(),
  resource: z.strictObject({ uri: z.string(), mimeType: z.string().optional() }).optional(),
  prompt: z.boolean().optional(),
  ui: z.strictObject({ html: z.string() }).optional(),
});

const bodyDocsSchema = z.strictObject({
  description: z.string().optional(),
  types: z.array(z.string().includes("/", "Expected a media type, such as text/plain")).min(1).optional(),
  examples: z.array(z.unknown()).optional(),
});

const openapiSchema = z.strictObject({
  operationId: z.string().min(1).optional(),
  summary: z.string().optional(),
  tags: z.array(z.string()).optional(),
  deprecated: z.boolean().optional(),
  request: bodyDocsSchema
    .extend({ schema: zodSchema.optional(), required: z.boolean().optional() })
    .optional(),
  responses: z
    .record(z.string().regex(/^[2-5]\d\d$/, "Expected a status"), z.string().or(bodyDocsSchema))
    .optional(),
  hidden: z.boolean().optional(),
});

const actionSchema = z.object({
  name: z
    .string()
    .regex(ACTION_NAME, `Expected ${ACTION_NAME_RULE}`)
    .refine((name) => !COMMAND_NAMES.has(name), "It is the name of a nuncio command. Choose another"),
  description: z.string().optional(),
  inputs: zodSchema.optional(),
  outputs: zodSchema.optional(),
  errors: z.array(z.enum(ErrorType)).optional(),
  middleware: z.array(middlewareSchema).optional(),
  web: webSchema.optional(),
  websocket: z.boolean().optional(),
  task: taskSchema.optional(),
  mcp: mcpSchema.optional(),
  openapi: openapiSchema.optional(),
  timeout: zTimeout(millisecondsSchema).optional(),
  run: functionSchema(),
});

/** Fields that belong one level down. On the class they would do nothing. */
const MISPLACED: Record<string, string> = {
  route: "web",
  cron: "task",
  frequency: "task",
  guard: "a middleware",
  guards: "middleware",
};

/** Throws for any mistake that can be seen in an action's fields. */
export function checkAction(definition: Action): void {
  refuseMisspeltFields(definition, Object.keys(actionSchema.shape));
  for (const [key, home] of Object.entries(MISPLACED)) {
    if (key in definition)
      throw new Error(`It has a field "${key}", which Nuncio would ignore. Put it in ${home}.`);
  }
  parseOptions(actionSchema, definition);
  if (Reflect.get(definition.run, Symbol.toStringTag) === "GeneratorFunction") {
    throw new Error("Its `run` is a generator that is not async. Declare it as `async *run`.");
  }
}

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}
