import { ErrorType, type MiddlewareDocs, type PreparedAction, someShape } from "../core/index.ts";
import type { JsonSchema, JsonSchemaConverter } from "../support/json-schema/index.ts";
import { responseDocs } from "./body-docs.ts";
import { type ErrorFormat, envelopeSchema, errorBodySchema, sampleResponse } from "./error-format.ts";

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
  readonly #format: ErrorFormat;
  readonly #used = new Map<string, object>();

  constructor(schemas: JsonSchemaConverter, format: ErrorFormat) {
    this.#format = format;
    this.#schemas = schemas;
  }

  envelope(): JsonSchema {
    return this.#schemas.of(envelopeSchema);
  }

  /** Those that the action and its middleware declare or its inputs imply. Any call may fail with the others. */
  of(action: PreparedAction, middlewareDocs: MiddlewareDocs[]): Record<string, object> {
    const { definition, inputs } = action;
    const fields = [...inputs.fields.values()];
    const types = [...(definition.errors ?? []), ...middlewareDocs.flatMap(({ errors = [] }) => errors)];
    if (fields.length > 0 || inputs.takesOtherKeys) types.push(ErrorType.VALIDATION);
    if (fields.some((field) => someShape(field, ({ kind }) => kind.is === "model")))
      types.push(ErrorType.NOT_FOUND);
    const responses: Record<string, object> = {};
    const byStatus = Map.groupBy(new Set(types), (type) => this.#sample(type, action).status);
    for (const [status, [type, ...others]] of byStatus) {
      // A format that sends errors as 200 must not hide the result.
      if (!type || status < 400) continue;
      const merged = others.length > 0 && [type, ...others].map((each) => this.#describe(each)).join(" ");
      const description = responseDocs(definition, status)?.description || merged;
      responses[status] = {
        ...this.#refer(type, this.#describe(type), type),
        ...(description && { description }),
      };
    }
    const which = this.#format.formatError ? "" : " `error.type` says which.";
    const other = this.#refer("OTHER", `Any other failure.${which}`, ErrorType.INTERNAL);
    return { ...responses, "4XX": other, "5XX": other };
  }

  /** The type's name is part of the envelope, and may mean nothing in another format. */
  #describe(type: ErrorType): string {
    return `${this.#format.formatError ? "" : `\`${type}\`: `}${ERROR_DESCRIPTIONS[type]}`;
  }

  #sample(type: ErrorType, action?: PreparedAction): ReturnType<typeof sampleResponse> {
    return sampleResponse(this.#format, { type, message: ERROR_DESCRIPTIONS[type] }, action);
  }

  #refer(name: string, description: string, type: ErrorType): object {
    if (!this.#used.has(name)) {
      const { mediaType } = this.#sample(type);
      const body = errorBodySchema(this.#format);
      this.#used.set(name, {
        description,
        ...(name === ErrorType.RATE_LIMITED && { headers: RETRY_AFTER }),
        ...(mediaType && { content: { [mediaType]: { schema: body ? this.#schemas.of(body) : {} } } }),
      });
    }
    return { $ref: `#/components/responses/${name}` };
  }

  all(): Record<string, object> {
    return Object.fromEntries(this.#used);
  }
}
