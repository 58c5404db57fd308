import { z } from "zod";
import {
  type Action,
  type ActionMiddleware,
  api,
  type Connection,
  ErrorType,
  secret,
  signedIn,
  TypedError,
} from "../../app/public.ts";
import { createTenant, currentTenant } from "../../data/index.ts";
import { type TestApp, type TestAppOptions, testApp } from "../../testing/test-app.ts";
import { step, waitFor } from "../../workflow/index.ts";
import { type DashboardOptions, dashboard } from "./plugin.ts";

export const PASSWORD = "correct-horse-battery";
export const TOKEN = "issued-token-value";
export const MARKUP = '<img src=x onerror="document.title=1">';
const ADMIN = { userId: 1, admin: true };

export const adminOnly: ActionMiddleware = {
  guard(connection) {
    if (Reflect.get(connection.requireSession().data, "admin")) return;
    throw new TypedError({ type: ErrorType.FORBIDDEN, message: "Only an admin may do this." });
  },
};

const profile = z.object({
  name: z.string().min(2).describe("What others see."),
  age: z.int().min(18),
  plan: z.enum(["free", "team"]).default("free"),
  newsletter: z.boolean().optional(),
  since: z.date().optional(),
  nickname: z.string().nullable().optional(),
  password: secret(z.string()).optional(),
  avatar: z.file().optional(),
  address: z.object({ city: z.string() }).optional(),
});

const account = z.object({
  email: z.string(),
  password: secret(z.string()),
  cards: z.array(z.object({ pin: secret(z.string()) })).default([]),
});

/** The ids of the jobs that have had their one failure. */
const failedOnce = new Set<string | undefined>();
/** The request ids of the endless streams that have been ended. */
export const endedStreams: string[] = [];

const actions: Action[] = [
  {
    name: "profile:save",
    description: `Save a profile. ${MARKUP}`,
    inputs: profile,
    run: async ({ avatar, ...rest }: z.output<typeof profile>) => ({ ...rest, avatar: await avatar?.text() }),
  },
  {
    name: "account:open",
    inputs: account,
    outputs: z.object({ token: secret(z.string()), note: z.string() }),
    async run({ email, password }: z.output<typeof account>) {
      if (email === "taken") throw new TypedError({ type: ErrorType.CONFLICT, message: `Not ${password}` });
      await api.actions.enqueue("mail:send", { text: `Yours is ${password}` });
      return { token: TOKEN, note: `Chose ${password}` };
    },
  },
  {
    name: "mail:send",
    task: { queue: "mail", attempts: 1 },
    inputs: z.object({ text: z.string() }),
    run({ text }: { text: string }, { job }: Connection) {
      if (text === "crash") throw new Error("Unexpected");
      if (text !== MARKUP || failedOnce.has(job?.id)) return { sent: text };
      failedOnce.add(job?.id);
      throw new TypedError({ type: ErrorType.UNAVAILABLE, message: `The mail server refused ${text}` });
    },
  },
  {
    name: "order:ship",
    async run() {
      await step(`charge ${MARKUP}`, () => 1);
      return waitFor("review", { timeout: "7d", schema: z.object({ approved: z.boolean() }) });
    },
  },
  { name: "tenant:create", run: () => createTenant("acme") },
  { name: "sign:in", run: (_, connection) => connection.signIn(ADMIN) },
  {
    name: "whoami",
    middleware: [signedIn],
    run: (_, { session }) => ({ ...session?.data, tenant: currentTenant() }),
  },
  {
    name: "count",
    inputs: z.object({ password: secret(z.string()).optional() }),
    async *run({ password }: { password?: string }, { signal, requestId }: Connection) {
      yield { step: 1n, password };
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      endedStreams.push(requestId);
    },
  },
  { name: "download", run: () => new Response(TOKEN, { headers: { "content-type": "text/csv" } }) },
  { name: "nightly", task: { cron: "0 3 * * *", timezone: "Europe/Oslo" }, run() {} },
  { name: "hourly", task: { frequency: 3_600_000, queue: "mail" }, run() {} },
];

/** The repository's root has no `actions/`, so the app has only these. */
export function appWithDashboard(options: DashboardOptions, more: TestAppOptions = {}): Promise<TestApp> {
  const identify = (headers: Headers) =>
    headers.get("authorization") === `Bearer ${TOKEN}` ? { id: "key", data: ADMIN } : undefined;
  const plugins = [
    { name: "fixture", actions, identify },
    dashboard(options),
    ...(more.config?.plugins ?? []),
  ];
  return testApp({ root: `${import.meta.dirname}/../../..`, ...more, config: { ...more.config, plugins } });
}
