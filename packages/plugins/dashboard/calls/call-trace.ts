import { type CallEvent, ErrorType, type Plugin } from "../../../app/public.ts";
import type { Failure, RecordedCall, SideEffect, Statement } from "../api-types.ts";
import { outcomeOf } from "../outcome.ts";

export type CallStart = Parameters<NonNullable<Plugin["enterCall"]>>[0];

const MAX_STATEMENTS = 60;
const MAX_RUNS = 30;
const MAX_SIDE_EFFECTS = 50;
const MAX_INNER_CALLS = 20;
const MAX_INPUTS_LENGTH = 10_000;
const MAX_MESSAGE_LENGTH = 3000;

export interface Query {
  /** The same for the queries of a loop. */
  key: string;
  sql: string;
  durationMs: number;
  hasFailed: boolean;
}

/** What a running call has done so far, its inner calls included. Every list has a limit, past which it only counts. */
export class CallTrace {
  readonly id: string = crypto.randomUUID();
  readonly parent: CallTrace | undefined;
  /** False for the later inner calls of a loop, which would push every other call out of the list. */
  readonly isListed: boolean;
  readonly sideEffects: SideEffect[] = [];
  readonly #start: CallStart;
  readonly #root: CallTrace;
  readonly #startedAt = Date.now();
  readonly #began = performance.now();
  readonly #statements = new Map<string, Statement>();
  readonly #innerCalls: RecordedCall["innerCalls"] = [];
  readonly #totals = { queries: 0, queryMs: 0, sideEffects: 0, innerCalls: 0 };
  #descendants = 0;
  #hasFailedQuery = false;
  #hasEnded = false;

  constructor(start: CallStart, parent: CallTrace | undefined) {
    this.#start = start;
    this.parent = parent;
    this.#root = parent ? parent.#root : this;
    this.isListed = !parent || ++this.#root.#descendants <= MAX_INNER_CALLS;
    if (!parent) return;
    parent.#totals.innerCalls++;
    if (this.isListed) parent.#innerCalls.push({ id: this.id, action: start.connection.action });
  }

  /** This call and those that led to it, as far as they are still running. */
  get running(): CallTrace[] {
    return [...(this.#hasEnded ? [] : [this]), ...(this.parent?.running ?? [])];
  }

  isFor({ connection }: CallEvent): boolean {
    return connection === this.#start.connection;
  }

  mask(text: string): string {
    return this.#start.mask?.(text) ?? text;
  }

  addQuery({ key, sql, durationMs, hasFailed }: Query): void {
    this.#totals.queries++;
    this.#totals.queryMs += durationMs;
    this.#hasFailedQuery ||= hasFailed;
    if (!this.#statements.has(key) && this.#statements.size < MAX_STATEMENTS) {
      this.#statements.set(key, { sql, count: 0, failures: 0, totalMs: 0, runs: [] });
    }
    const statement = this.#statements.get(key);
    if (!statement) return;
    statement.count++;
    statement.totalMs += durationMs;
    if (hasFailed) statement.failures++;
    if (statement.runs.length === MAX_RUNS) return;
    statement.runs.push([round(performance.now() - durationMs - this.#began), round(durationMs)]);
  }

  /** Returns its place in `sideEffects`, or undefined if it is only counted. */
  addSideEffect(effect: SideEffect): number | undefined {
    return ++this.#totals.sideEffects > MAX_SIDE_EFFECTS ? undefined : this.sideEffects.push(effect) - 1;
  }

  /** Undefined if it is not listed. */
  end(event: CallEvent): RecordedCall | undefined {
    this.#hasEnded = true;
    if (!this.isListed) return undefined;
    const { connection, durationMs, status, params } = event;
    const inputs = JSON.stringify(params) ?? "";
    return {
      id: this.id,
      action: cut(connection.action, 200),
      via: connection.type,
      requestId: connection.requestId,
      jobId: connection.job?.id,
      parent: this.parent && { id: this.parent.id, action: this.parent.#start.connection.action },
      startedAt: this.#startedAt,
      durationMs,
      status,
      ...outcomeOf(event),
      error: this.#describeError(event),
      params: inputs.length > MAX_INPUTS_LENGTH ? cut(inputs, MAX_INPUTS_LENGTH) : params,
      totals: this.#totals,
      statements: [...this.#statements.values()],
      sideEffects: this.sideEffects,
      innerCalls: this.#innerCalls,
    };
  }

  #describeError({ error }: CallEvent): (Failure & { stack?: string }) | undefined {
    if (!error) return undefined;
    const { type, code, message, cause } = error;
    const failure = {
      type,
      message: cut(message, MAX_MESSAGE_LENGTH),
      ...(code && { code: cut(code, 200) }),
    };
    // Postgres may quote a query's parameter in its error.
    if (type !== ErrorType.INTERNAL || !(cause instanceof Error) || this.#hasFailedQuery) return failure;
    return { ...failure, stack: cut(cause.stack || cause.message, MAX_MESSAGE_LENGTH) };
  }
}

function cut(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

function round(milliseconds: number): number {
  return Math.round(milliseconds * 100) / 100;
}
