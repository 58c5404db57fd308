import { z } from "zod";
import { type Call, Inputs, TypedError } from "../core/index.ts";
import type { Signal, StepRecord } from "../transports/jobs/index.ts";
import type { Journal } from "./journal.ts";

const MAX_SIGNAL_DEPTH = 64;

/** How a wait has ended. */
export interface WaitEnd {
  at: number;
  state: "completed" | "timedOut";
  value?: unknown;
}

/** A sleep, or a wait for a signal, that has begun and not ended. */
export class Wait {
  readonly record: StepRecord;
  readonly dueAt: number;
  readonly result: PromiseWithResolvers<unknown> = Promise.withResolvers();
  /** False if a middleware began it. */
  readonly isInRun: boolean;
  readonly #schema: z.ZodType | undefined;
  readonly #refused = new Set<string>();

  constructor(record: StepRecord, schema: z.ZodType | undefined, isInRun: boolean) {
    this.record = record;
    this.isInRun = isInRun;
    this.dueAt = Number(record.dueAt);
    this.#schema = schema;
  }

  /** The first signal that came in time and fits the schema ends it. `signals` were read after `now`. */
  async findEnd(journal: Journal, call: Call, signals: Signal[], now: number): Promise<WaitEnd | undefined> {
    for (const { id, value, sentAt } of signals) {
      if (sentAt > this.dueAt || this.#refused.has(id)) continue;
      const given = journal.open(value);
      try {
        return { at: sentAt, state: "completed", value: await this.#parse(call, given) };
      } catch (error) {
        // A mistyped signal must not end a job that has waited for days.
        if (!(error instanceof TypedError)) throw error;
        this.#refused.add(id);
        if (id !== signals.at(-1)?.id) continue;
        const message = `A signal was refused. ${error.message}`;
        await journal.add({
          ...this.record,
          problem: journal.sealProblem(new TypedError({ ...error, message })),
        });
        call.log.warn({ signal: this.record.name, key: error.key }, "A signal does not fit its schema");
      }
    }
    if (now < this.dueAt) return undefined;
    return { at: this.dueAt, state: this.record.kind === "sleep" ? "completed" : "timedOut" };
  }

  /** As an action's inputs are read, so a date may come as text, and secrets are masked from here on. */
  async #parse(call: Call, value: unknown): Promise<unknown> {
    if (!this.#schema) return value;
    const inputs = new Inputs(z.object({ value: this.#schema }), MAX_SIGNAL_DEPTH);
    const given = inputs.read({ json: { value } });
    const secrets = [...inputs.secretsIn([given.values])];
    if (secrets.length > 0) call.addSecrets(secrets);
    return ((await inputs.validate(given)) as { value: unknown }).value; // The schema above made it.
  }
}
