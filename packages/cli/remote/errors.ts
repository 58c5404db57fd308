import { z } from "zod";
import { ErrorType, TypedError } from "../../core/index.ts";
import { HTTP_STATUS } from "../../transports/web/index.ts";
import { unavailable } from "./server.ts";

const envelopeSchema = z.object({
  error: z.object({
    type: z.enum(ErrorType),
    message: z.string(),
    key: z.string().optional(),
    code: z.string().optional(),
    details: z.unknown().optional(),
    retryAfter: z.number().optional(),
    requestId: z.string().optional(),
    issues: z.array(z.object({ path: z.array(z.string().or(z.number())), message: z.string() })).optional(),
  }),
});

/** An error that the server answered with. */
export class ServerError extends TypedError {
  readonly requestId: string | undefined;

  /** A body that is not Nuncio's envelope, such as a proxy's, gets the type that its status stands for. */
  constructor(body: unknown, status = 500, requestId?: string) {
    const error = envelopeSchema.safeParse(body).data?.error;
    const type = Object.values(ErrorType).find((each) => HTTP_STATUS[each] === status);
    super(
      error ?? {
        type: type ?? (status === 502 ? ErrorType.UNAVAILABLE : ErrorType.INTERNAL),
        message: `The server answered with the status ${status}.`,
        details: body,
      },
    );
    this.requestId = error?.requestId ?? requestId;
  }
}

export function parseAnswer(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw unavailable("The server's answer is not JSON. Check --url, and any proxy.");
  }
}
