import { z } from "zod";
import type { McpPluginOptions } from "./options.ts";

const schema = z.strictObject({
  path: z
    .string()
    .regex(/^\/[\w./~-]*$/, 'Expected a fixed path, such as "/mcp"')
    .default("/mcp"),
  name: z.string().min(1).optional(),
  version: z.string().min(1).optional(),
  instructions: z.string().optional(),
  // A result is sent as data and as text, and the SDK's client reads lines of up to 10 MB.
  maxStreamBytes: z
    .int()
    .positive()
    .default(4 * 1024 * 1024),
  maxStreamChunks: z.int().positive().default(10_000),
  /** It has a check of its own. */
  oauth: z.unknown().optional(),
});

export type McpSettings = z.output<typeof schema>;

export function settingsOf(options: McpPluginOptions): McpSettings {
  const { data, error } = schema.safeParse(options);
  if (data) return data;
  const problems = error.issues.map(({ path, message }) => [...path, message].join(": "));
  throw new Error(`mcp(): ${problems.join(". ")}. Its options are ${Object.keys(schema.shape).join(", ")}.`);
}
