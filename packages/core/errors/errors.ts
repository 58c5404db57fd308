import { didYouMean } from "./did-you-mean.ts";

/** Why a call failed. Every transport reports the same type for the same cause. */
export const ErrorType = {
  BAD_REQUEST: "BAD_REQUEST",
  UNAUTHENTICATED: "UNAUTHENTICATED",
  FORBIDDEN: "FORBIDDEN",
  NOT_FOUND: "NOT_FOUND",
  METHOD_NOT_ALLOWED: "METHOD_NOT_ALLOWED",
  CONFLICT: "CONFLICT",
  TOO_LARGE: "TOO_LARGE",
  UNSUPPORTED_MEDIA_TYPE: "UNSUPPORTED_MEDIA_TYPE",
  VALIDATION: "VALIDATION",
  RATE_LIMITED: "RATE_LIMITED",
  CANCELLED: "CANCELLED",
  INTERNAL: "INTERNAL",
  NOT_IMPLEMENTED: "NOT_IMPLEMENTED",
  UNAVAILABLE: "UNAVAILABLE",
  TIMEOUT: "TIMEOUT",
} as const;

export type ErrorType = (typeof ErrorType)[keyof typeof ErrorType];

/** The name in the `ErrorType.NOPE` that was just read. A `TypedError` is given only its value, `undefined`. */
let missingName: string | undefined;

// Only a name that `ErrorType` lacks reaches its prototype.
Object.setPrototypeOf(
  ErrorType,
  new Proxy(
    {},
    {
      get(target, name, receiver): unknown {
        if (typeof name === "string" && !(name in target)) {
          missingName = name;
          queueMicrotask(() => {
            missingName = undefined;
          });
        }
        return Reflect.get(target, name, receiver);
      },
    },
  ),
);

/** What the log shows in place of an error whose type does not exist. */
function unknownType({ type, message, cause }: TypedErrorOptions): Error {
  const name = type === undefined ? missingName : String(type);
  const types = Object.keys(ErrorType);
  const mistake =
    name === undefined
      ? "A TypedError's type is undefined."
      : `There is no ErrorType "${name}".${didYouMean(name, types)}`;
  return new Error(`${mistake} The types are ${types.join(", ")}. The error's message was: ${message}`, {
    cause,
  });
}

/** One invalid input. */
export interface Issue {
  path: (string | number)[];
  message: string;
}

export interface TypedErrorOptions {
  /**
   * One of `ErrorType`.
   *
   * An unknown type makes the error `INTERNAL`, and the log names the nearest type.
   */
  type: ErrorType;
  message: string;
  /** The input that caused the error. */
  key?: string | undefined;
  /** The app's own name for this failure. */
  code?: string | undefined;
  /**
   * Anything else that the caller should know, as JSON.
   *
   * A part that JSON cannot represent is left out, and the log names it. Circular details make the error `INTERNAL`.
   */
  details?: unknown;
  /** Seconds until a retry may succeed. */
  retryAfter?: number | undefined;
  issues?: Issue[] | undefined;
  /** Logged, and never sent to the caller. */
  cause?: unknown;
}

/**
 * An error meant for the caller. Any other throw reaches the caller as a plain `INTERNAL`.
 *
 * Its `type` decides the HTTP status and the exit code. Only `type` and `message` are required.
 *
 * @example
 * ```ts
 * import { ErrorType, TypedError } from "nuncio";
 *
 * throw new TypedError({ type: ErrorType.CONFLICT, message: "That email is taken.", key: "email" });
 * ```
 */
export class TypedError extends Error {
  override readonly name = "TypedError";
  readonly type: ErrorType;
  readonly key: string | undefined;
  readonly code: string | undefined;
  readonly details: unknown;
  readonly retryAfter: number | undefined;
  readonly issues: Issue[] | undefined;

  constructor(options: TypedErrorOptions) {
    const isKnown = Object.hasOwn(ErrorType, options.type);
    const cause = isKnown ? options.cause : unknownType(options);
    super(options.message, cause === undefined ? undefined : { cause });
    this.type = isKnown ? options.type : ErrorType.INTERNAL;
    this.key = options.key;
    this.code = options.code;
    this.details = options.details;
    this.retryAfter = options.retryAfter;
    this.issues = options.issues;
  }
}

/** What every transport sends under `error`. */
export interface ErrorBody {
  type: ErrorType;
  message: string;
  key?: string;
  code?: string;
  details?: unknown;
  retryAfter?: number;
  requestId: string;
  issues?: Issue[];
}

export function errorBody(error: TypedError, requestId: string = crypto.randomUUID()): ErrorBody {
  const { type, message, key, code, details, retryAfter, issues } = error;
  return {
    type,
    message,
    ...(key !== undefined && { key }),
    ...(code !== undefined && { code }),
    ...(details !== undefined && { details }),
    ...(retryAfter !== undefined && { retryAfter }),
    requestId,
    ...(issues !== undefined && { issues }),
  };
}

export function badRequest(message: string): TypedError {
  return new TypedError({ type: ErrorType.BAD_REQUEST, message });
}

export function invalidInputs(issues: Issue[]): TypedError {
  const [first] = issues;
  const key = first?.path.join(".") || undefined;
  const others = issues.length > 1 ? ` (and ${issues.length - 1} more)` : "";
  const message = `${key ? `${key}: ` : ""}${first?.message}${others}`;
  return new TypedError({ type: ErrorType.VALIDATION, message, key, issues });
}

/**
 * A mistake in how the app is set up. Its message says what happened and what to do,
 * so the command prints it without a stack.
 */
export class SetupError extends Error {
  override readonly name = "SetupError";
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
