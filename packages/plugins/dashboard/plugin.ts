import { z } from "zod";
import {
  type ActionMiddleware,
  api,
  ErrorType,
  type Plugin,
  type PluginHost,
  TypedError,
} from "../../app/public.ts";
import type { EndpointName } from "./endpoints.ts";

export interface DashboardOptions {
  /** Where the page is served: `/admin` unless set. */
  path?: string;
  /**
   * Decides who may use it. In production, or when the app listens beyond loopback, one of these must have a
   * `guard`.
   */
  middleware?: readonly ActionMiddleware<never>[];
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
});

const ENDPOINTS: [method: string, path: string, name: EndpointName][] = [
  ["GET", "/overview", "overview"],
  ["GET", "/actions/:name", "action"],
  ["POST", "/actions/:name/run", "run"],
  ["POST", "/actions/:name/enqueue", "enqueue"],
  ["GET", "/queues", "queues"],
  ["GET", "/schedules", "schedules"],
  ["GET", "/jobs", "jobs"],
  ["GET", "/jobs/:id", "job"],
  ["POST", "/jobs/:id/retry", "retry"],
  ["POST", "/jobs/:id/cancel", "cancel"],
];

/**
 * A plugin that serves an admin page, where you can run any action, and watch, retry and cancel jobs. Its code is
 * loaded at the first visit.
 *
 * By default the path is `/admin`, and only this machine may use it. In production it needs a guard.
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
    throw new TypeError(`dashboard() takes path and middleware.\n${z.prettifyError(checked.error)}`);
  }
  const { path, middleware } = checked.data;
  // Tests may run several apps from one plugin.
  const hosts = new WeakMap<object, PluginHost>();

  const endpoints = ENDPOINTS.map(
    ([method, rest, name]): Route => ({
      method,
      path: `${path}/api${rest}`,
      middleware,
      restricted: true,
      async handler(request, params, connection) {
        const host = hosts.get(api.config);
        if (!host) throw new Error("The dashboard's routes were served without its setup.");
        return (await import("./endpoints.ts")).serveEndpoint(name, { host, request, params, connection });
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
  return {
    name: "dashboard",
    routes: [page, ...endpoints],
    setup(host) {
      hosts.set(host.config, host);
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
