import type { Connection } from "../actions/connection.ts";
import { ErrorType, type TypedError } from "../errors/errors.ts";
import { isRecord } from "../json/json.ts";
import type { Logger, LogLevel, RootLogger } from "../logger.ts";
import type { Call } from "./call.ts";
import { activeScope } from "./scope.ts";

/** How one call ended, for a plugin's `onCall`. */
export interface CallEvent {
  connection: Connection;
  /** The call that made this one through `api.actions.call`. */
  parent: Connection | undefined;
  durationMs: number;
  /** Over HTTP, that of the response. */
  status: number | undefined;
  /** The declared inputs with secrets masked, or undefined if the call ended before they were read. */
  params: unknown;
  /** Why it failed, with secrets masked. For `INTERNAL`, its `cause` is what was thrown. */
  error: TypedError | undefined;
}

export type CallObserver = (event: CallEvent) => void | Promise<void>;

const LEVELS: Partial<Record<ErrorType, LogLevel>> = {
  [ErrorType.INTERNAL]: "error",
  [ErrorType.UNAVAILABLE]: "warn",
  [ErrorType.TIMEOUT]: "warn",
};

/** For a `Response` of the action's own: the level of the error type that has its status. */
function levelOfStatus(status: number): LogLevel {
  if (status < 500) return "info";
  return status === 503 || status === 504 ? "warn" : "error";
}

/** Writes a call's one log line, and notifies the plugins. */
export function logCall(
  call: Call,
  error: TypedError | undefined,
  logger: RootLogger,
  observers: CallObserver[],
): void {
  const status = call.parent ? undefined : call.caller.responseStatus?.(error);
  const isErrorStatus = status !== undefined && status >= 400;
  const level = (error ? LEVELS[error.type] : isErrorStatus && levelOfStatus(status)) || "info";
  const isLogged = logger.isLevelEnabled(level);
  if (!isLogged && observers.length === 0) return;
  if (!error && !isErrorStatus && (call.target.isQuiet || call.root.live?.isRepeat)) return;
  const durationMs = Math.round((performance.now() - call.startedAt) * 100) / 100;
  const params = isLogged ? printableParams(call) : undefined;
  if (isLogged) {
    const { action, type: via, requestId, ip } = call;
    const outcome = error?.type ?? (isErrorStatus ? `HTTP_${status}` : call.isSuspended ? "SUSPENDED" : "OK");
    const tenant = (call.tenant ?? activeScope()?.tenant)?.name;
    const line = {
      action,
      via,
      tenant,
      outcome,
      status,
      durationMs,
      requestId,
      ip,
      jobId: call.job?.id,
      params,
    };
    if (error) logger[level]({ ...line, ...errorFields(error) }, "call");
    else if (logger.writeCallLine) logger.writeCallLine(level, line);
    else logger[level](line, "call");
  }
  if (observers.length > 0)
    notifyObservers(observers, new EndedCall(call, durationMs, status, error, params), logger);
}

function notifyObservers(observers: CallObserver[], event: CallEvent, logger: Logger): void {
  const failed = (err: unknown): void => logger.error({ err }, "A plugin's onCall hook failed");
  for (const observe of observers) {
    try {
      const result = observe(event);
      if (result instanceof Promise) result.catch(failed);
    } catch (err) {
      failed(err);
    }
  }
}

/** Masking the params costs more than most observers do, so it waits until one asks. */
class EndedCall implements CallEvent {
  readonly connection: Call;
  readonly parent: Call | undefined;
  readonly durationMs: number;
  readonly status: number | undefined;
  readonly error: TypedError | undefined;
  #params: unknown;

  constructor(
    call: Call,
    durationMs: number,
    status: number | undefined,
    error: TypedError | undefined,
    params: unknown,
  ) {
    this.connection = call;
    this.parent = call.parent;
    this.durationMs = durationMs;
    this.status = status;
    this.error = error;
    this.#params = params;
  }

  get params(): unknown {
    this.#params ??= printableParams(this.connection);
    return this.#params;
  }
}

function printableParams(call: Call): unknown {
  try {
    const params = truncate(call.target.inputs.redact(call.given), 6);
    // A secret may be repeated in a plain input, as in a password's confirmation.
    const { scrubber } = call;
    return scrubber ? scrubber.json(params) : params;
  } catch {
    return "[[unreadable]]"; // A local call can pass an object that is circular, or whose getter throws.
  }
}

function errorFields(error: TypedError): object {
  if (error.type === ErrorType.INTERNAL) return { err: error.cause ?? error };
  // An issue's message may name keys that the schema does not declare.
  return error.issues ? { key: truncate(error.key, 0) } : { reason: error.message, err: error.cause };
}

const MAX_TEXT_LENGTH = 500;
const MAX_ITEMS = 50;

/** A megabyte of input must not become a megabyte of log. */
function truncate(value: unknown, depthLeft: number): unknown {
  if (typeof value === "string")
    return value.length > MAX_TEXT_LENGTH ? `[[${value.length} characters]]` : value;
  if (typeof value === "bigint") return truncate(value.toString(), depthLeft);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date) return value.toJSON();
  if (depthLeft === 0 || ArrayBuffer.isView(value)) return "[[…]]";
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    for (let at = 0; at < Math.min(value.length, MAX_ITEMS); at++)
      items.push(truncate(value[at], depthLeft - 1));
    if (value.length > MAX_ITEMS) items.push(`[[${value.length - MAX_ITEMS} more]]`);
    return items;
  }
  const copy: Record<string, unknown> = {};
  if (!isRecord(value)) return copy;
  for (const key of Object.keys(value).slice(0, MAX_ITEMS)) {
    // A long key is replaced, not shortened: the start of a secret would no longer be recognised.
    copy[String(truncate(key, 0))] = truncate(value[key], depthLeft - 1);
  }
  return copy;
}
