import { type Action, api, ErrorType, secret, TypedError } from "nuncio";
import { currentTenant } from "nuncio/data";
import { signal, sleep, step, waitFor } from "nuncio/workflow";
import { z } from "zod";
import { type Context, contexts, inFrame, runSteps } from "./interpreter.fixture.ts";
import { type Frame, stands, type Trace } from "./trace.fixture.ts";
import { namedParts, type Part, type SentSignal, type Workflow } from "./workflows.fixture.ts";

/** More than a job's steps can fail. */
const ATTEMPTS = 200;

/** One generated job in steps: runs it, sends its signals, and says which guarantees it saw broken. */
export class WorkflowJob {
  readonly workflow: Workflow;
  id = "";
  /** The name of each thing that has happened. */
  readonly events: string[] = [];
  /** Each time that a step's function ran. A step returns its index here. */
  readonly #executions: { name: string; frame: Frame | undefined; hasSucceeded: boolean }[] = [];
  /** Each result that the job got from a step, a wait or a race. */
  readonly #results: { name: string; frame: Frame | undefined; value: unknown }[] = [];

  constructor(workflow: Workflow) {
    this.workflow = workflow;
  }

  /** Call it in the job's tenant. */
  async start(index: number, pin: string): Promise<void> {
    this.id = (await api.actions.enqueue("workflow", { index, pin })).id;
    const sending = namedParts(this.workflow.parts).map(async ([name, part]) => {
      for (const [value, sent] of part.do === "waitFor" ? part.signals.entries() : [])
        await this.#send(name, value, sent);
    });
    await Promise.all(sending);
  }

  async #send(name: string, value: number, { delay, via }: SentSignal): Promise<void> {
    await Bun.sleep(delay);
    const send = async (): Promise<void> => {
      await signal(this.id, name, value);
      this.events.push(via === "rollback" ? "signals rolled back" : "signals");
      if (via === "rollback") throw new TypedError({ type: ErrorType.CONFLICT, message: "Rolled back." });
    };
    // A job that has completed gives CONFLICT too.
    await (via === "alone" ? send() : api.db.transaction(send)).catch((error) => {
      if (error.type !== ErrorType.CONFLICT) throw error;
    });
  }

  async run(parts: Part[], prefix = ""): Promise<void> {
    for (const [index, part] of parts.entries()) await this.#observe(part, `${prefix}/${index}`);
  }

  async #observe(part: Part, name: string): Promise<void> {
    const { frame } = contexts.getStore() as Context;
    this.#results.push({ name, frame, value: await this.#runPart(part, name) });
  }

  #runPart(part: Part, name: string): Promise<unknown> {
    switch (part.do) {
      case "step":
        return this.#step(part, name);
      case "sleep":
        return sleep(name, part.ms);
      case "waitFor":
        return waitFor(name, { timeout: "1d" });
      case "catch":
        return this.run(part.parts, name).catch(() => {});
      case "transaction":
        return inFrame(() => api.db.transaction(() => this.run(part.parts, name)));
      case "all":
        return Promise.all(part.branches.map((parts, index) => this.run(parts, `${name}.${index}`)));
      case "allSettled":
        return Promise.allSettled(part.branches.map((parts, index) => this.run(parts, `${name}.${index}`)));
      case "race":
        return Promise.race(
          part.parts.map((each, index) => this.#observe(each, `${name}/${index}`).then(() => index)),
        );
    }
  }

  async #step({ atomic, work, parts, failures }: Part & { do: "step" }, name: string): Promise<number> {
    const context = contexts.getStore() as Context;
    const own: Frame = { parent: context.frame };
    const frame = atomic ? own : context.frame;
    const before = this.#executions.length;
    const ended = Promise.withResolvers<void>();
    const execute = async (): Promise<number> => {
      // Only from here, since a step that a suspended run begins never ends.
      void context.trace.track(() => ended.promise);
      this.events.push("steps");
      const earlier = this.#executions.filter((each) => each.name === name).length;
      const execution = { name, frame, hasSucceeded: false };
      const id = this.#executions.push(execution) - 1;
      await contexts.run({ ...context, frame }, () => runSteps(work).then(() => this.run(parts, name)));
      if (failures === "always" || earlier < failures) {
        const type = failures === "always" ? ErrorType.FORBIDDEN : ErrorType.UNAVAILABLE;
        throw new TypedError({ type, message: `The step refuses ${context.pin}.` });
      }
      execution.hasSucceeded = true;
      return id;
    };
    try {
      const id = await step(name, execute, { transaction: atomic });
      own.outcome = "committed";
      if (id < before) this.events.push("replayed steps");
      return id;
    } finally {
      own.outcome ??= "rolled back";
      ended.resolve();
    }
  }

  *violations(
    job: { state: string; error?: { type: string; message: string } | undefined } | undefined,
  ): Generator<string> {
    const parts = namedParts(this.workflow.parts);
    const mayFail = parts.some(([, part]) => part.do === "step" && part.failures === "always");
    if (job?.state !== "completed" && !(mayFail && job?.error?.type === ErrorType.FORBIDDEN))
      yield `a job in steps is ${job?.state}: ${job?.error?.message}`;
    for (const [name, part] of parts) {
      const values = this.#results.flatMap((each) =>
        each.name === name && stands(each.frame) ? [each.value] : [],
      );
      if (part.do === "race" && new Set(values).size > 1) yield `race ${name} had the winners ${values}`;
      if (part.do === "waitFor") {
        const first = part.signals.findIndex(({ via }) => via !== "rollback");
        if (values.some((value) => (value ?? -1) !== first))
          yield `wait ${name} gave ${values}, and not ${first}`;
      }
      if (part.do !== "step") continue;
      const kept = this.#executions.flatMap((each, id) =>
        each.name === name && each.hasSucceeded && stands(each.frame) ? id : [],
      );
      if (kept.length > 1) yield `step ${name} committed ${kept.length} times`;
      if (values.some((value) => value !== kept[0]))
        yield `step ${name} gave a result that was not committed`;
    }
  }
}

/** `current` gives what the app is running now. */
export function workflowAction(current: () => { trace: Trace; jobs: WorkflowJob[] }): Action {
  return {
    name: "workflow",
    inputs: z.object({ index: z.int(), pin: secret(z.string()) }),
    task: { attempts: ATTEMPTS, backoff: 1 },
    run({ index, pin }: { index: number; pin: string }) {
      const { trace, jobs } = current();
      const job = jobs[index] as WorkflowJob;
      if (currentTenant() !== job.workflow.tenant) throw new Error("The job has lost its tenant.");
      job.events.push("runs of jobs in steps");
      const context = { trace, tenant: job.workflow.tenant, pin, frame: undefined };
      return contexts.run(context, () => job.run(job.workflow.parts));
    },
  };
}
