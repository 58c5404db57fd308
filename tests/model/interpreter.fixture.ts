import { AsyncLocalStorage } from "node:async_hooks";
import { eq } from "drizzle-orm";
import { integer } from "drizzle-orm/pg-core";
import {
  type Action,
  type ActionMiddleware,
  api,
  type Connection,
  ErrorType,
  idempotent,
  type Plugin,
  secret,
  TypedError,
  transaction,
} from "nuncio";
import { tenant, tenantSchema } from "nuncio/data";
import { z } from "zod";
import type { ActionKind, Follower, Request, Step } from "./programs.fixture.ts";
import type { Effect, Frame, Trace } from "./trace.fixture.ts";

const TIMEOUT_MS = 40;

export const effects = tenantSchema.table("effects", { program: integer(), id: integer() });

/** What the steps know of where they run. It is kept apart from Nuncio's own scope, which it is there to check. */
export interface Context {
  trace: Trace;
  tenant: string;
  pin: string;
  frame: Frame | undefined;
}

export const contexts = new AsyncLocalStorage<Context>();

export async function runSteps(steps: Step[]): Promise<void> {
  const context = contexts.getStore() as Context;
  await context.trace.track(async () => {
    for (const step of steps) await runStep(step, context);
  });
}

function runStep(step: Step, context: Context): PromiseLike<unknown> {
  const { db } = api.db;
  const { trace, pin } = context;
  switch (step.do) {
    case "write":
      return affect(step.do, context, (row) => db.insert(effects).values(row));
    case "enqueue":
      return affect(step.do, context, (row) => api.actions.enqueue("record", { ...row, pin }));
    case "broadcast":
      return affect(step.do, context, (row) => api.pubsub.broadcast("effects", row));
    case "throw":
      throw new TypedError({ type: ErrorType.FORBIDDEN, message: `Program ${trace.id} refuses ${pin}.` });
    case "failQuery":
      return db.insert(effects).values({ program: pin as never });
    case "sleep":
      return Bun.sleep(step.ms);
    case "slowQuery":
      return db.execute(`select pg_sleep(${step.ms / 1000})`);
    case "catch":
      return runSteps(step.steps).catch(() => {});
    case "transaction":
      return inFrame(() => api.db.transaction(() => runSteps(step.steps)));
    case "call":
      return api.actions.call(nameOf(step.kind, "none"), { body: trace.bodies.push(step.steps) - 1, pin });
    case "all":
      return Promise.all(step.branches.map(runSteps));
    case "allSettled":
      return Promise.allSettled(step.branches.map(runSteps));
    case "remember":
      return remember(step.steps, context);
  }
}

async function affect(
  kind: Effect["kind"],
  { trace, tenant, frame }: Context,
  make: (row: { program: number; id: number }) => PromiseLike<unknown>,
): Promise<void> {
  const effect = { kind, tenant, frame, isAcknowledged: false };
  await make({ program: trace.id, id: trace.effects.push(effect) - 1 });
  effect.isAcknowledged = true;
}

async function remember(steps: Step[], { trace, tenant, frame }: Context): Promise<void> {
  const compute = await api.cache.remember(`program ${trace.id}`, async () => {
    await runSteps(steps);
    return trace.computes.push({ tenant, frame }) - 1;
  });
  trace.cacheReads.push({ tenant, frame, compute });
}

export function inFrame(work: () => Promise<unknown>): Promise<unknown> {
  const context = contexts.getStore() as Context;
  const frame: Frame = { parent: context.frame };
  return context.trace.track(async () => {
    try {
      const result = await contexts.run({ ...context, frame }, work);
      frame.outcome = "committed";
      return result;
    } finally {
      frame.outcome ??= "rolled back";
    }
  });
}

interface Identity {
  tenant: string;
  user: number;
}

const identityOf = (connection: Connection): Identity => connection.requireSession().data as Identity;
const inTenant = tenant((connection) => identityOf(connection).tenant);

/** Asks which program is running, since a middleware cannot read the params. */
function entering(current: () => Trace): ActionMiddleware {
  return {
    around(connection, next) {
      if (connection.type === "local") return next();
      const trace = current();
      const context = { trace, tenant: identityOf(connection).tenant, pin: "", frame: undefined };
      return trace.track(() => contexts.run(context, next));
    },
  };
}

export function nameOf({ atomic, timeout }: ActionKind, key: Request["key"]): string {
  return `${atomic ? "atomic" : "plain"}-${timeout}-${key}`;
}

const inputs = z.object({
  body: z.int(),
  pin: secret(z.string()),
  program: z.int().optional(),
  request: z.int().optional(),
});

function actionOf(kind: ActionKind, key: Request["key"], current: () => Trace): Action {
  const name = nameOf(kind, key);
  const atomic: ActionMiddleware[] = kind.atomic ? [{ around: (_, next) => inFrame(next) }, transaction] : [];
  const keyed = { none: atomic, first: [idempotent(), ...atomic], last: [...atomic, idempotent()] }[key];
  return {
    name,
    web: { route: `/${name}`, method: "POST" },
    inputs,
    middleware: [inTenant, entering(current), ...keyed],
    ...(kind.timeout !== "none" && { timeout: TIMEOUT_MS }),
    async run({ body, pin, program, request }: z.output<typeof inputs>, connection: Connection) {
      const context = { ...(contexts.getStore() as Context), pin };
      const { trace, frame } = context;
      if (request !== undefined && (program !== trace.id || trace.isClosed)) return null;
      const run = { ...identityOf(connection), request: request ?? -1, frame, hasSucceeded: false };
      const id = trace.runs.push(run) - 1;
      await contexts.run(context, () => runSteps(trace.bodies[body] ?? []));
      // By design, a query is not cancelled in another call's transaction, or if its result may still be kept.
      const isCancellable = kind.atomic || (!frame && key === "none");
      if (kind.timeout === "stuck") {
        await trace.track(async () =>
          isCancellable ? api.db.db.execute("select pg_sleep(600)") : Bun.sleep(60),
        );
      }
      run.hasSucceeded = true;
      return id;
    },
  };
}

/** The ids that a program has written in the caller's tenant. Each user's personal result lacks another third. */
function liveActionOf(name: Follower["action"]): Action {
  return {
    name,
    websocket: true,
    live: { shared: name === "shared" },
    inputs: z.object({ program: z.int(), holdMs: z.int() }),
    middleware: [inTenant],
    async run({ program, holdMs }: { program: number; holdMs: number }, connection: Connection) {
      const rows = await api.db.db
        .select()
        .from(effects)
        .where(eq(effects.program, program))
        .orderBy(effects.id);
      await Bun.sleep(holdMs);
      const ids = rows.map(({ id }) => Number(id));
      return name === "shared" ? ids : ids.filter((id) => id % 3 !== identityOf(connection).user);
    },
  };
}

/** The actions that run programs. `current` gives the trace of the program that this app is running. */
export function interpreter(current: () => Trace): Plugin {
  const kinds = [true, false].flatMap((atomic) =>
    (["none", "short", "stuck"] as const).map((timeout) => ({ atomic, timeout })),
  );
  const record: Action = {
    name: "record",
    inputs: z.object({ program: z.int(), id: z.int(), pin: secret(z.string()) }),
    middleware: [transaction],
    async run({ program, id, pin }: { program: number; id: number; pin: string }) {
      await api.db.db.insert(effects).values({ program, id });
      return { [pin]: pin };
    },
  };
  const keys = ["none", "first", "last"] as const;
  return {
    name: "model",
    actions: [
      record,
      liveActionOf("personal"),
      liveActionOf("shared"),
      ...kinds.flatMap((kind) => keys.map((key) => actionOf(kind, key, current))),
    ],
    channels: [{ name: "effects", middleware: [inTenant] }],
  };
}
