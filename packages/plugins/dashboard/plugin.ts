import { z } from "zod";
import { type ActionMiddleware, api, ErrorType, type Plugin, TypedError } from "../../app/public.ts";
import { CallRecorder, type SideEffectEvent } from "./calls/call-recorder.ts";
import type { AppState } from "./endpoint-context.ts";
import type { EndpointName } from "./endpoints.ts";
import { Monitor } from "./overview/monitor.ts";

export interface DashboardOptions {
  /** Where the page is served: `/admin` unless set. */
  path?: string;
  /**
   * Decides who may use it.
   *
   * In production, or when the app listens beyond loopback, one of these must have a `guard`.
   */
  middleware?: readonly ActionMiddleware<never>[];
  /**
   * Whether to keep recent calls, with their inputs and queries. On unless in production.
   *
   * Each process keeps up to 200 calls and 4 MB. For one call, it keeps 10,000 characters of inputs, 60 different
   * statements, 50 jobs and broadcasts, and 20 inner calls, and only counts the rest. Processes share calls through
   * Postgres or Redis, each sending at most about 1 MB a second.
   *
   * Literals in SQL become `?`. After a failed query, the stack is only in the log. Work that continues after a call
   * has ended is not recorded.
   */
  recentCalls?: boolean;
}

type Route = NonNullable<Plugin["routes"]>[number];

const middlewareSchema = z.custom<ActionMiddleware<never>>(
  (given) => ["guard", "around", "before"].some((hook) => hook in Object(given)),
  "Expected middleware, such as { guard(connection) { … } }",
);

const optionsSchema = z.strictObject({
  path: z
    .string()
    .regex(/^(\/[\w-]+)+$/, 'Expected a path such as "/admin", with no slash at the end')
    .default("/admin"),
  middleware: z.array(middlewareSchema).default([]),
  recentCalls: z.boolean().optional(),
});

const ENDPOINTS: [method: string, path: string, name: EndpointName][] = [
  ["GET", "/overview", "overview"],
  ["GET", "/charts", "charts"],
  ["GET", "/calls", "calls"],
  ["GET", "/calls/:id", "call"],
  ["GET", "/actions/:name", "action"],
  ["POST", "/actions/:name/run", "run"],
  ["POST", "/actions/:name/enqueue", "enqueue"],
  ["GET", "/queues", "queues"],
  ["GET", "/schedules", "schedules"],
  ["POST", "/schedules/:name/pause", "pause"],
  ["POST", "/schedules/:name/resume", "resume"],
  ["GET", "/jobs", "jobs"],
  ["GET", "/jobs/:id", "job"],
  ["POST", "/jobs/:id/retry", "retry"],
  ["POST", "/jobs/:id/cancel", "cancel"],
  ["POST", "/jobs/:id/signal", "sendSignal"],
  ["GET", "/inbox", "mails"],
  ["GET", "/inbox/:id", "mail"],
  ["GET", "/inbox/:id/attachments/:index", "attachment"],
];

/**
 * A plugin that serves an admin page, with charts, recent calls, a form for every action, and the jobs and schedules.
 *
 * By default the path is `/admin`, and only this machine may use it. In production it needs a guard.
 *
 * The page refreshes every three seconds and loads nothing from another site. Its routes are not actions, so they are
 * not in OpenAPI, MCP or the client. A refused visitor is pointed to `/` to sign in. A pasted token stays only in the
 * page's memory.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { hasRole } from "nuncio/auth";
 * import { dashboard } from "nuncio/dashboard";
 *
 * export default defineConfig({ plugins: [dashboard({ middleware: [hasRole("admin")] })] });
 * ```
 */
export function dashboard(options: DashboardOptions = {}): Plugin {
  const checked = optionsSchema.safeParse(options);
  if (!checked.success) {
    throw new TypeError(
      `dashboard() takes path, middleware and recentCalls.\n${z.prettifyError(checked.error)}`,
    );
  }
  const { path, middleware, recentCalls } = checked.data;
  // Tests may run several apps from one plugin.
  const apps = new WeakMap<object, AppState>();
  const app = (): AppState | undefined => apps.get(api.config);
  const requireApp = (): AppState => {
    const state = app();
    if (!state) throw new Error("The dashboard's routes were served without its setup.");
    return state;
  };
  let isRecording = false;
  const recorder = (): CallRecorder | undefined => (isRecording ? app()?.recorder : undefined);

  const endpoints = ENDPOINTS.map(
    ([method, rest, name]): Route => ({
      method,
      path: `${path}/api${rest}`,
      middleware,
      restricted: true,
      async handler(request, params, connection) {
        return (await import("./endpoints.ts")).serveEndpoint(name, {
          ...requireApp(),
          request,
          params,
          connection,
        });
      },
    }),
  );
  const page: Route = {
    method: "GET",
    path,
    middleware: [explainRefusal(path), ...middleware],
    restricted: true,
    handler: () => pageResponse(200, path),
  };
  // It checks a ticket in place of the middleware.
  const mailFrame: Route = {
    method: "GET",
    path: `${path}/api/mail-frame`,
    handler: async (request) => (await import("./mail.ts")).serveMailFrame(requireApp().host, request),
  };
  return {
    name: "dashboard",
    routes: [page, mailFrame, ...endpoints].map((route) => ({ ...route, formatErrors: false })),
    setup(host) {
      const recorder = (recentCalls ?? !host.config.production) ? new CallRecorder(host) : undefined;
      apps.set(host.config, { host, monitor: new Monitor(host), recorder });
      isRecording ||= recorder !== undefined;
    },
    initializers: [
      {
        name: "nuncio:dashboard",
        start() {
          app()?.monitor.sampler.start();
          return recorder()?.relay.start();
        },
        stop() {
          app()?.monitor.sampler.stop();
          return recorder()?.relay.stop();
        },
      },
    ],
    enterCall(start, next) {
      const found = recorder();
      if (found) found.enterCall(start, next);
      else next();
    },
    onQuery: (event) => recorder()?.onQuery(event),
    [Symbol.for("nuncio.onSideEffect")]: (event: SideEffectEvent) => recorder()?.onSideEffect(event),
    onCall(event) {
      const state = app();
      state?.monitor.onCall(event);
      state?.recorder?.onCall(event);
    },
  };
}

async function pageResponse(status: number, path: string): Promise<Response> {
  return (await import("./document.ts")).documentResponse(status, path);
}

/** The page holds no data, so a refused visitor gets it too, and is told there how to sign in. */
function explainRefusal(path: string): ActionMiddleware {
  return {
    async around(_connection, next) {
      try {
        return await next();
      } catch (error) {
        const type = error instanceof TypedError ? error.type : undefined;
        if (type !== ErrorType.UNAUTHENTICATED && type !== ErrorType.FORBIDDEN) throw error;
        return pageResponse(type === ErrorType.FORBIDDEN ? 403 : 401, path);
      }
    },
  };
}
