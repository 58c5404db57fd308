import { join } from "node:path";
import { eq } from "drizzle-orm";
import type { PluginHost } from "nuncio";
import { createTenant, withTenant } from "nuncio/data";
import { type TestApp, type TestSocket, testApp } from "nuncio/testing";
import { currentScope, inScope, type Services, withTimeout } from "../../packages/core/index.ts";
import { Following } from "./following.fixture.ts";
import { effects, interpreter, nameOf } from "./interpreter.fixture.ts";
import {
  type Follower,
  type Program,
  type Request,
  type Sender,
  TENANTS,
  USERS,
} from "./programs.fixture.ts";
import { stands, Trace } from "./trace.fixture.ts";
import { type Answer, type Observed, PIN, violationsOf } from "./violations.fixture.ts";
import { WorkflowJob, workflowAction } from "./workflow-job.fixture.ts";
import type { Workflow } from "./workflows.fixture.ts";

/** Small, so that every program competes for connections. */
const POOL = 2;
/** Far longer than any program takes, and shorter than the time-outs that would end a stall. */
const DEADLINE_MS = 20_000;

interface Client {
  cookie: string;
  socket: TestSocket;
}

/** An app that runs one generated program at a time, and says which guarantees that broke. */
export class ModelApp implements AsyncDisposable {
  /** How often each kind of thing has happened, to show that the programs reach them. */
  readonly counts: Record<string, number> = {};
  readonly #clients = new Map<string, Client>();
  #app!: TestApp;
  #host!: PluginHost;
  #services!: Services;
  #trace = new Trace(0);
  #jobs: WorkflowJob[] = [];

  static async start(env: Record<string, string>): Promise<ModelApp> {
    const model = new ModelApp();
    await model.#start(env);
    return model;
  }

  async #start(env: Record<string, string>): Promise<void> {
    const plugin = {
      ...interpreter(() => this.#trace),
      setup: (host: PluginHost) => {
        this.#host = host;
      },
      initializers: [{ name: "tenants", start: () => this.#createTenants() }],
    };
    const jobs = {
      name: "workflows",
      actions: [workflowAction(() => ({ trace: this.#trace, jobs: this.#jobs }))],
    };
    const config = { defaults: "0.2" as const, db: { pool: POOL }, plugins: [plugin, jobs] };
    this.#app = await testApp({ root: join(import.meta.dirname, "app"), env, config });
    for (const tenant of TENANTS) {
      for (const user of USERS) {
        const cookie = await this.#app.cookie({ tenant, user });
        this.#clients.set(`${tenant}/${user}`, {
          cookie,
          socket: await this.#app.socket({ headers: { cookie } }),
        });
      }
      await this.#clientOf({ tenant, user: USERS[0] }).socket.subscribe("effects");
    }
  }

  async #createTenants(): Promise<void> {
    this.#services = currentScope().services;
    for (const tenant of TENANTS) await createTenant(tenant);
  }

  async violationsOf(program: Program, followers: Follower[], workflows: Workflow[]): Promise<string[]> {
    const trace = new Trace(this.#trace.id + 1);
    this.#trace = trace;
    this.#jobs = workflows.map((workflow) => new WorkflowJob(workflow));
    const signalling = Promise.all(
      this.#jobs.map((job, index) =>
        this.#inTenant(job.workflow.tenant, () => job.start(index, `${PIN}-job`)),
      ),
    );
    const following = followers.map(async (follower) => {
      await Bun.sleep(follower.delay);
      return new Following(this.#clientOf(follower).socket, follower, trace.id);
    });
    const sending = program.flatMap((request, index) => {
      const body = trace.bodies.push(request.steps) - 1;
      return request.senders.map((sender) => this.#send(request, index, body, sender));
    });
    const answers = await withTimeout(DEADLINE_MS, Promise.all(sending));
    trace.isClosed = true;
    if (!answers) return ["a call did not end"];
    if (!(await withTimeout(DEADLINE_MS, signalling))) return ["a signal did not end"];
    if (!(await holdsInTime(() => trace.active === 0))) return ["work did not end"];
    if (
      !(await withTimeout(
        DEADLINE_MS,
        this.#app.drainJobs({ timeouts: true }).then(() => true),
      ))
    )
      return ["a job did not end"];
    if (!(await holdsInTime(() => this.#host.stats().pool.used === 0 && trace.active === 0)))
      return ["a connection did not return"];
    this.#count(trace, answers);
    const ofFollowers = await this.#endFollowing(await Promise.all(following));
    const ended = await Promise.all(this.#jobs.map(({ id }) => this.#app.api.jobs.inspect(id)));
    return [
      ...ofFollowers,
      ...this.#jobs.flatMap((job, index) => [...job.violations(ended[index])]),
      ...violationsOf(program, trace, await this.#observe(trace, answers, ended)),
    ];
  }

  #inTenant<Result>(tenant: string, work: () => Promise<Result>): Promise<Result> {
    return inScope({ services: this.#services }, () => withTenant(tenant, work));
  }

  /** Nothing is written meanwhile, since a later change would make up for one that was missed. */
  async #endFollowing(following: Following[]): Promise<string[]> {
    await Promise.all(following.map((each) => each.callAfresh()));
    await holdsInTime(() => following.every(({ isCurrent }) => isCurrent));
    const violations = await Promise.all(following.map((each) => each.end()));
    this.#add("subscribers", following.length);
    for (const { results } of following) this.#add("live updates", results.slice(1).length);
    return violations.flat();
  }

  async #send({ kind, key }: Request, request: number, body: number, sender: Sender): Promise<Answer> {
    const program = this.#trace.id;
    const action = nameOf(kind, key);
    const id = `${program}-${request}`;
    const params = { program, request, body, pin: `${PIN}-${id}` };
    const { cookie, socket } = this.#clientOf(sender);
    await Bun.sleep(sender.delay);
    const signal = sender.leaveAfter === undefined ? null : AbortSignal.timeout(sender.leaveAfter);
    const answer = (outcome: Answer["outcome"]): Answer => ({ request, sender, outcome });
    if (sender.via === "socket") {
      const messageId = crypto.randomUUID();
      socket.send({ messageType: "action", messageId, action, params, idempotencyKey: id });
      signal?.addEventListener("abort", () => socket.send({ messageType: "cancel", messageId }));
      const { error, response } = await socket.waitFor((frame) => frame.messageId === messageId);
      return answer(error ? { error } : { run: Number(response) });
    }
    const headers = { cookie, "content-type": "application/json", "idempotency-key": id };
    try {
      const init = { method: "POST", headers, body: JSON.stringify(params), signal };
      const response = await fetch(`${this.#app.url}/api/${action}`, init);
      const text = await response.text();
      return answer(response.ok ? { run: JSON.parse(text) } : JSON.parse(text));
    } catch (error) {
      if (signal?.aborted) return answer(undefined);
      throw error;
    }
  }

  async #observe(
    { id: program, effects: made }: Trace,
    answers: Answer[],
    ended: unknown[],
  ): Promise<Observed> {
    const { db, pubsub, jobs } = this.#app.api;
    const found: Observed["found"] = [];
    for (const tenant of TENANTS) {
      const { socket } = this.#clientOf({ tenant, user: USERS[0] });
      const rows = await this.#inTenant(tenant, async () => {
        await pubsub.broadcast("effects", "end");
        return db.db.delete(effects).where(eq(effects.program, program)).returning();
      });
      await holdsInTime(() => socket.messages("effects").includes("end"));
      // A message of an earlier program would be a late repeat, and counts against this one's effect.
      const heard = socket.messages("effects").filter((message) => message !== "end") as typeof rows;
      found.push(...[...rows, ...heard].map(({ id }) => ({ tenant, id: Number(id) })));
    }
    for (const { socket } of this.#clients.values()) socket.frames.length = 0;
    const newest = made.some(({ kind }) => kind === "enqueue") ? await jobs.list({ limit: 3 }) : [];
    return { answers, found, shown: JSON.stringify([this.#app.logs.splice(0), answers, newest, ended]) };
  }

  #count({ effects: made, cacheReads, computes }: Trace, answers: Answer[]): void {
    const results = answers.flatMap(({ outcome }) => (outcome && "run" in outcome ? outcome.run : []));
    this.#add("programs");
    this.#add("jobs in steps", this.#jobs.length);
    for (const event of this.#jobs.flatMap(({ events }) => events)) this.#add(event);
    this.#add("replayed results", results.length - new Set(results).size);
    this.#add("shared cache values", cacheReads.length - computes.length);
    for (const { kind, frame } of made) this.#add(stands(frame) ? `${kind}s` : `${kind}s rolled back`);
    for (const { outcome } of answers)
      this.#add(!outcome ? "disconnects" : "run" in outcome ? "OK" : outcome.error.type);
  }

  #add(name: string, count = 1): void {
    this.counts[name] = (this.counts[name] ?? 0) + count;
  }

  #clientOf({ tenant, user }: Pick<Sender, "tenant" | "user">): Client {
    return this.#clients.get(`${tenant}/${user}`) as Client;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#app.stop();
  }
}

async function holdsInTime(condition: () => boolean): Promise<boolean> {
  const deadline = performance.now() + DEADLINE_MS;
  while (!condition() && performance.now() < deadline) await Bun.sleep(2);
  return condition();
}
