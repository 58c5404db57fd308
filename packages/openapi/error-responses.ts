import { z } from "zod";
import { ErrorType, type MiddlewareDocs, type PreparedAction, someShape } from "../core/index.ts";
import type { JsonSchema, JsonSchemaConverter } from "../support/json-schema/index.ts";
import { HTTP_STATUS } from "../transports/web/index.ts";
import { responseDocs } from "./body-docs.ts";

const envelope = z
  .object({
    error: z.object({
      type: z.enum(ErrorType),
      message: z.string(),
      key: z.string().optional().describe("The input at fault."),
      code: z.string().optional().describe("The app's own name for this failure."),
      details: z.unknown().optional(),
      retryAfter: z.number().optional().describe("Seconds until a retry may succeed."),
      requestId: z.string(),
      issues: z
        .array(z.object({ path: z.array(z.union([z.string(), z.int()])), message: z.string() }))
        .optional()
        .describe("Every invalid input."),
    }),
  })
  .meta({ id: "ErrorEnvelope" });

const ERROR_DESCRIPTIONS: Record<ErrorType, string> = {
  BAD_REQUEST: "The request cannot be read.",
  UNAUTHENTICATED: "Credentials are missing or wrong.",
  FORBIDDEN: "The caller may not do this.",
  NOT_FOUND: "What was asked for does not exist.",
  METHOD_NOT_ALLOWED: "The method is not allowed.",
  CONFLICT: "It conflicts with what is stored or under way.",
  TOO_LARGE: "The request is too large.",
  UNSUPPORTED_MEDIA_TYPE: "The body's type is not supported.",
  VALIDATION: "An input is invalid.",
  RATE_LIMITED: "There have been too many calls.",
  CANCELLED: "The call was cancelled.",
  INTERNAL: "The server failed.",
  NOT_IMPLEMENTED: "This is not implemented.",
  UNAVAILABLE: "The server cannot do this now.",
  TIMEOUT: "The call took too long.",
};

const RETRY_AFTER = { "Retry-After": { description: "Seconds to wait.", schema: { type: "integer" } } };

/** The error responses, each described once. */
export class ErrorResponses {
  readonly #schemas: JsonSchemaConverter;
  readonly #used = new Map<string, object>();

  constructor(schemas: JsonSchemaConverter) {
    this.#schemas = schemas;
  }

  envelope(): JsonSchema {
    return this.#schemas.of(envelope);
  }

  /** Those that the action and its middleware declare or its inputs imply. Any call may fail with the others. */
  of({ definition, inputs }: PreparedAction, middlewareDocs: MiddlewareDocs[]): Record<string, object> {
    const fields = [...inputs.fields.values()];
    const types = [...(definition.errors ?? []), ...middlewareDocs.flatMap(({ errors = [] }) => errors)];
    if (fields.length > 0 || inputs.takesOtherKeys) types.push(ErrorType.VALIDATION);
    if (fields.some((field) => someShape(field, ({ kind }) => kind.is === "model")))
      types.push(ErrorType.NOT_FOUND);
    const other = this.#refer("OTHER", "Any other failure. `error.type` says which.");
    return {
      ...Object.fromEntries(
        types.map((type) => {
          const { description } = responseDocs(definition, HTTP_STATUS[type]) ?? {};
          const shared = this.#refer(type, `\`${type}\`: ${ERROR_DESCRIPTIONS[type]}`);
          return [HTTP_STATUS[type], { ...shared, ...(description && { description }) }];
        }),
      ),
      "4XX": other,
      "5XX": other,
    };
  }

  #refer(name: string, description: string): object {
    this.#used.set(name, {
      description,
      ...(name === ErrorType.RATE_LIMITED && { headers: RETRY_AFTER }),
      content: { "application/json": { schema: this.envelope() } },
    });
    return { $ref: `#/components/responses/${name}` };
  }

  all(): Record<string, object> {
    return Object.fromEntries(this.#used);
  }
}
