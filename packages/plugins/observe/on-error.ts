import { AsyncLocalStorage } from "node:async_hooks";
import type { Connection, ErrorType, SessionData, TypedError } from "../../app/public.ts";
import { type CallEvent, type CallObserver, settlesInTime } from "./call-observer.ts";
import { causeOf, isServerError } from "./errors.ts";

/** Where an error happened. It holds no header, cookie or secret input. */
export interface ErrorContext {
  type: ErrorType;
  action: string;
  transport: Connection["type"];
  requestId: string;
  /** When tracing is on. */
  traceId: string | undefined;
  /** As in the log: the declared inputs, with secrets masked. */
  params: unknown;
  session: SessionData | undefined;
  job: { id: string; attempt: number } | undefined;
}

/** @deprecated Use `ErrorContext`. */
export type ErrorFacts = ErrorContext;

export type ErrorHook = (error: Error, context: ErrorContext) => unknown;

export function errorReports(hook: ErrorHook, traceId: () => string | undefined): CallObserver {
  const sending = new Set<Promise<unknown>>();
  /** If the hook calls an action that fails, reporting that would loop forever. */
  const insideHook = new AsyncLocalStorage<true>();
  /** The errors that a call's nested calls have reported. As text, since masking copies an error. */
  const reportedByNestedCalls = new WeakMap<Connection, Set<string>>();

  function isNew(error: Error, { connection, parent }: CallEvent): boolean {
    const mark = `${error.message}\n${error.stack}`;
    if (parent)
      reportedByNestedCalls.set(parent, (reportedByNestedCalls.get(parent) ?? new Set<string>()).add(mark));
    return !reportedByNestedCalls.get(connection)?.has(mark);
  }

  function contextOf({ connection, params }: CallEvent, { type }: TypedError): ErrorContext {
    const { action, requestId, session, job } = connection;
    return {
      type,
      action,
      transport: connection.type,
      requestId,
      traceId: traceId(),
      params,
      session: session?.data,
      job: job && { id: job.id, attempt: job.attempt },
    };
  }

  return {
    onCall(event) {
      if (!event.error || !isServerError(event.error) || insideHook.getStore()) return;
      const error = causeOf(event.error);
      if (!isNew(error, event)) return;
      const facts = contextOf(event, event.error);
      const sent = insideHook
        .run(true, () => Promise.try(hook, error, facts))
        .catch((err) => event.connection.log.error({ err }, "The onError hook failed"))
        .finally(() => sending.delete(sent));
      sending.add(sent);
    },

    async stop() {
      await settlesInTime(Promise.allSettled(sending));
    },
  };
}
