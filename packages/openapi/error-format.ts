import { z } from "zod";
import { type ErrorBody, ErrorType, type PreparedAction } from "../core/index.ts";
import { type ErrorFormatter, encodeError, HTTP_STATUS, problemDetails } from "../transports/web/index.ts";

/** The settings of `web` that shape errors. */
export interface ErrorFormat {
  formatError?: ErrorFormatter | undefined;
  errorSchema?: z.ZodType | undefined;
}

const sharedFields = {
  key: z.string().optional().describe("The input at fault."),
  code: z.string().optional().describe("The app's own name for this failure."),
  details: z.unknown().optional(),
  retryAfter: z.number().optional().describe("Seconds until a retry may succeed."),
  requestId: z.string(),
};

export const envelopeSchema: z.ZodType = z
  .object({
    error: z.object({
      type: z.enum(ErrorType),
      message: z.string(),
      ...sharedFields,
      issues: z
        .array(z.object({ path: z.array(z.union([z.string(), z.int()])), message: z.string() }))
        .optional()
        .describe("Every invalid input."),
    }),
  })
  .meta({ id: "ErrorEnvelope" });

const problemSchema = z
  .looseObject({
    type: z.string().meta({ format: "uri-reference" }),
    title: z.string(),
    status: z.int().min(100).max(599),
    detail: z.string(),
    ...sharedFields,
    errors: z
      .array(z.object({ detail: z.string(), pointer: z.string() }))
      .optional()
      .describe("Every invalid input, with a JSON Pointer to it."),
  })
  .meta({ id: "ProblemDetails" });

/** Undefined if the app has a format of its own, and does not describe it. */
export function errorBodySchema({ formatError, errorSchema }: ErrorFormat): z.ZodType | undefined {
  if (!formatError) return envelopeSchema;
  return errorSchema ?? (formatError === problemDetails ? problemSchema : undefined);
}

/** The status and media type of an error of this type. Only the formatter knows them, so it is given a sample. */
export function sampleResponse(
  { formatError }: ErrorFormat,
  error: Pick<ErrorBody, "type" | "message">,
  action?: PreparedAction,
): { status: number; mediaType: string | undefined } {
  const status = HTTP_STATUS[error.type];
  const usual = { status, mediaType: "application/json" };
  if (!formatError) return usual;
  const { method = "GET", path = "/" } = action?.route ?? {};
  const issues = [{ path: ["input"], message: error.message }];
  try {
    const encoded = encodeError(
      formatError,
      { ...error, requestId: "sample", ...(error.type === ErrorType.VALIDATION && { key: "input", issues }) },
      { request: new Request(`http://localhost${path}`, { method }), status, action: action?.name },
    );
    return { status: encoded.status, mediaType: encoded.headers.get("content-type")?.split(";")[0] };
  } catch {
    return usual; // It may need more than a sample has.
  }
}
