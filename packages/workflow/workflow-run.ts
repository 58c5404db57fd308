import type { z } from "zod";
import {
  badRequest,
  type Call,
  currentScope,
  ErrorType,
  inScope,
  MAX_TIMER_MS,
  TypedError,
  withTimeout,
} from "../core/index.ts";
import type { JobSteps, StepKind, StepRecord, StepRun, Suspension } from "../transports/jobs/index.ts";
import { CompletionOrder } from "./completion-order.ts";
import { giveUp, Journal } from "./journal.ts";
import { fromStoredError, placeOfStoredError, toStoredError } from "./stored-error.ts";
import { Wait } from "./wait.ts";
import { type WaitingRun, Waits } from "./waits.ts";

/** A quicker step is recorded only once, at its end. */
const SHOW_AS_RUNNING_AFTER_MS = 100;
const KEY_NAMESPACE = "6e756e63-696f-4000-8000-737465707300";
const KIND_NAMES = { step: "a step", sleep: "a sleep", signal: "a wait for a signal" };

/** The steps of one run of a job, from the worker taking it until it ends or is suspended. */
export class WorkflowRun implements StepRun, WaitingRun {
  readonly call: Call;
  readonly order: CompletionOrder = new CompletionOrder();
  suspension: Suspension | undefined;
  readonly #steps: JobSteps;
  readonly #jobId: string;
  readonly #journal: Promise<Journal>;
  readonly #waits = new Waits(this);
  readonly #names = new Set<string>();
  readonly #busy = new Set<Promise<unknown>>();
  /** A step in a transaction waits for no step outside it, which may be waiting for its connection or its locks. */
  readonly #transactionOrders = new WeakMap<object, CompletionOrder>();
  /** It rejects if the call is aborted, and otherwise never settles. Code that is suspended awaits it. */
  readonly #aborted: Promise<never>;
  #lastPlace = 0;
  #activity = 0;
  #isClosed = false;

  constructor(steps: JobSteps, call: Call, jobId: string) {
    this.call = call;
    this.#steps = steps;
    this.#jobId = jobId;
    const { signal } = call;
    this.#aborted = new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    this.#aborted.catch(() => {});
    this.#journal = Journal.open(steps, call, jobId).then((journal) => {
      for (const { place } of journal.records.values())
        this.#lastPlace = Math.max(this.#lastPlace, place ?? 0);
      return journal;
    });
    this.#journal.catch(() => {});
  }

  get isOpen(): boolean {
    return !this.#isClosed && !this.call.isAborted;
  }

  get hasReturned(): boolean {
    const { work } = this.call;
    return work !== undefined && Bun.peek.status(work) !== "pending";
  }

  nextPlace(): number {
    return ++this.#lastPlace;
  }

  step(name: string, work: (key: string) => unknown, hasTransaction: boolean): Promise<unknown> {
    return this.#begin(name, "step", (journal, previous) => {
      const attempt = (previous?.attempt ?? 0) + 1;
      const record = { name, kind: "step", state: "running", attempt, startedAt: Date.now() } as const;
      return this.#run(journal, record, work, hasTransaction);
    });
  }

  async wait(name: string, kind: StepKind, dueAt: number, schema?: z.ZodType): Promise<unknown> {
    const isInRun = this.call.stage !== "guards" && !this.hasReturned;
    const begun = await this.#begin(name, kind, async (journal, previous) => {
      const record = previous ?? { name, kind, state: "waiting", attempt: 1, startedAt: Date.now(), dueAt };
      if (!previous) await journal.add(record);
      const wait = new Wait(record, schema, isInRun);
      this.#waits.add(journal, wait);
      return wait;
    });
    return begun instanceof Wait ? Promise.race([begun.result.promise, this.#aborted]) : begun;
  }

  /** Gives what is recorded under this name, or else calls `start`. */
  #begin(
    name: string,
    kind: StepKind,
    start: (journal: Journal, previous: StepRecord | undefined) => Promise<unknown>,
  ): Promise<unknown> {
    this.call.throwIfAborted();
    const transaction = this.#steps.host.database.currentTransaction;
    // A step that is under way may still run those inside it.
    if (this.#isClosed && (this.#busy.size === 0 || currentScope().step === undefined)) {
      // A transaction that waited for good would keep its connection.
      if (transaction)
        throw new TypedError({ type: ErrorType.CANCELLED, message: "The job's run has ended." });
      return this.#aborted;
    }
    if (this.#names.has(name)) {
      throw badRequest(
        `The name "${name}" is used twice in this job. In a loop, put an id or the index in it.`,
      );
    }
    this.#names.add(name);
    // Its record is rolled back with the transaction, which may then be tried again.
    void transaction?.willCommit().then((isCommitted) => isCommitted || this.#names.delete(name));
    return this.whileBusy(async () => {
      const journal = await this.#journal;
      const previous = journal.records.get(name);
      if (previous && previous.kind !== kind) {
        throw badRequest(
          `"${name}" was ${KIND_NAMES[previous.kind]} earlier in this job. Give ${KIND_NAMES[kind]} a new name.`,
        );
      }
      return previous && journal.isSettled(previous)
        ? this.#replay(journal, previous)
        : start(journal, previous);
    });
  }

  async #replay(journal: Journal, { state, value, place }: StepRecord): Promise<unknown> {
    const stored = journal.open(value);
    await this.order.turnOf(Number(place));
    if (state !== "failed") return stored;
    throw fromStoredError(stored, Number(place));
  }

  async #run(
    journal: Journal,
    record: StepRecord,
    work: (key: string) => unknown,
    hasTransaction: boolean,
  ): Promise<unknown> {
    const { database } = this.#steps.host;
    const scope = { ...currentScope(), step: record.name };
    const key = Bun.randomUUIDv5(JSON.stringify([this.#jobId, record.name]), KEY_NAMESPACE);
    const timer = setTimeout(() => journal.addIfPossible(record), SHOW_AS_RUNNING_AFTER_MS);
    const outer = database.currentTransaction;
    const order = outer ? this.#orderIn(outer) : this.order;
    let place: number | undefined;
    let isCommitting = false;
    const ended = (state: StepRecord["state"], value: string): StepRecord => {
      clearTimeout(timer);
      place ??= order.reserve(this.nextPlace());
      return { ...record, state, value, place, endedAt: Date.now() };
    };
    const runAndRecord = async (): Promise<unknown> => {
      const { sealed, copy } = journal.seal(await work(key), `The result of the step "${record.name}"`);
      const completed = ended("completed", sealed);
      await (database.currentTransaction ? journal.addInTransaction(completed) : journal.add(completed));
      isCommitting = hasTransaction && !outer;
      return copy;
    };
    try {
      return await inScope(scope, () =>
        hasTransaction ? database.transaction(runAndRecord, {}, scope.call?.signal) : runAndRecord(),
      );
    } catch (thrown) {
      // The commit may yet succeed. The next run's record waits for it, and is refused if it has.
      if (isCommitting && thrown instanceof TypedError && thrown.type === ErrorType.UNAVAILABLE)
        throw giveUp(this.call);
      const { sealed } = journal.seal(toStoredError(thrown), `The error of the step "${record.name}"`);
      await journal.add({ ...ended("failed", sealed), problem: journal.sealProblem(thrown) });
      journal.noteFailure(record.name);
      throw thrown;
    } finally {
      clearTimeout(timer);
      if (place !== undefined) await order.turnOf(place);
    }
  }

  #orderIn(transaction: object): CompletionOrder {
    const order = this.#transactionOrders.get(transaction) ?? new CompletionOrder();
    this.#transactionOrders.set(transaction, order);
    return order;
  }

  async whileBusy<Result>(work: () => Promise<Result>): Promise<Result> {
    const running = work();
    this.#activity++;
    this.#busy.add(running);
    try {
      return await running;
    } finally {
      this.#busy.delete(running);
    }
  }

  idleMark(): number | undefined {
    // A parallel branch that makes a query may be on its way to a step.
    return this.#busy.size > 0 || this.#steps.host.database.hasWorkOf(this.call) ? undefined : this.#activity;
  }

  async suspend(journal: Journal, waitingFor: string[], suspension: Suspension): Promise<void> {
    this.#isClosed = true;
    await journal.suspend(waitingFor, suspension.until);
    this.suspension = suspension;
    if (!this.call.isFinished) this.call.suspend();
  }

  async end(thrown?: unknown): Promise<void> {
    this.#isClosed = true;
    if (this.#busy.size > 0) await this.#finishSteps();
    // The job has thrown an old failure again, so the next attempt belongs to that step.
    const place = placeOfStoredError(thrown);
    if (place !== undefined) await (await this.#journal).runAgain(place);
  }

  /** The call has ended, so the pipeline no longer times it out. */
  async #finishSteps(): Promise<void> {
    const { call } = this;
    const finish = async (): Promise<true> => {
      while (this.#busy.size > 0) await Promise.allSettled(this.#busy);
      return true;
    };
    const finished = finish();
    const left = Math.min(call.startedAt + call.plan.timeout - performance.now(), MAX_TIMER_MS);
    if (await withTimeout(Math.max(left, 0), finished)) return;
    const message = `A step of "${call.action}" did not finish within ${call.plan.timeout} ms.`;
    call.abort(new TypedError({ type: ErrorType.TIMEOUT, message }));
    await finished;
  }
}
