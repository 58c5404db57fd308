import type { Call } from "../core/index.ts";
import type { Suspension } from "../transports/jobs/index.ts";
import type { CompletionOrder } from "./completion-order.ts";
import type { Journal } from "./journal.ts";
import type { Wait, WaitEnd } from "./wait.ts";

const TICK_MS = 10;
const SIGNAL_POLL_MS = 250;

/** The run that the waits belong to. */
export interface WaitingRun {
  readonly call: Call;
  readonly order: CompletionOrder;
  readonly isOpen: boolean;
  /** Whether the action's `run` has ended, so that only middleware is left. */
  readonly hasReturned: boolean;
  nextPlace(): number;
  /** Undefined while it has work under way. Otherwise a number that changes if it does any more. */
  idleMark(): number | undefined;
  whileBusy<Result>(work: () => Promise<Result>): Promise<Result>;
  suspend(journal: Journal, waitingFor: string[], suspension: Suspension): Promise<void>;
}

/** Ends a run's waits as their times and signals come, and suspends the run once it has nothing else to do. */
export class Waits {
  readonly #run: WaitingRun;
  readonly #pending = new Set<Wait>();
  #isWatching = false;

  constructor(run: WaitingRun) {
    this.#run = run;
  }

  add(journal: Journal, wait: Wait): void {
    this.#pending.add(wait);
    // The journal has aborted the call with any error that comes here.
    if (!this.#isWatching) this.#watch(journal).catch(() => {});
  }

  async #watch(journal: Journal): Promise<void> {
    const run = this.#run;
    this.#isWatching = true;
    let checkedAt = 0;
    for (await new Promise(setImmediate); this.#pending.size > 0 && run.isOpen; ) {
      const mark = this.#idleMark();
      if (mark !== undefined || performance.now() - checkedAt >= SIGNAL_POLL_MS) {
        checkedAt = performance.now();
        await this.#endReady(journal);
        if (mark !== undefined && mark === this.#idleMark() && run.isOpen) return this.#suspend(journal);
      }
      await Bun.sleep(TICK_MS);
    }
    this.#isWatching = false;
  }

  /** Nothing awaits the waits that `run` has left behind, such as the losers of a race. */
  #idleMark(): number | undefined {
    const isAbandoned = this.#run.hasReturned && this.#pending.values().every(({ isInRun }) => isInRun);
    return isAbandoned ? undefined : this.#run.idleMark();
  }

  async #endReady(journal: Journal): Promise<void> {
    const [waits, now] = [[...this.#pending], Date.now()];
    const names = waits.flatMap(({ record }) => (record.kind === "signal" ? record.name : []));
    const signals = Map.groupBy(names.length > 0 ? await journal.signals(names) : [], ({ name }) => name);
    const ready: [Wait, WaitEnd][] = [];
    for (const wait of waits) {
      const end = await wait
        .findEnd(journal, this.#run.call, signals.get(wait.record.name) ?? [], now)
        .catch((error) => void this.#end(wait, () => Promise.reject(error)));
      if (end) ready.push([wait, end]);
    }
    for (const [wait, end] of ready.sort(([, a], [, b]) => a.at - b.at)) {
      this.#end(wait, () => this.#record(journal, wait, end));
    }
  }

  #end(wait: Wait, result: () => Promise<unknown>): void {
    this.#pending.delete(wait);
    wait.result.resolve(this.#run.whileBusy(result));
  }

  async #record(journal: Journal, { record }: Wait, { state, value }: WaitEnd): Promise<unknown> {
    const { sealed, copy } = journal.seal(value, `The signal "${record.name}"`);
    const { order } = this.#run;
    const place = order.reserve(this.#run.nextPlace());
    const ended = { ...record, state, place, endedAt: Date.now(), dueAt: null, value: sealed, problem: null };
    await journal.add(ended).finally(() => order.turnOf(place));
    return copy;
  }

  #suspend(journal: Journal): Promise<void> {
    const waits = [...this.#pending];
    return this.#run.suspend(
      journal,
      waits.map(({ record }) => record.name),
      {
        until: waits.reduce((first, { dueAt }) => Math.min(first, dueAt), Number.POSITIVE_INFINITY),
        awaitsSignal: waits.some(({ record }) => record.kind === "signal"),
      },
    );
  }
}
