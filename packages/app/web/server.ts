import { startWeb, type WebHost, type WebServer } from "../../transports/web/index.ts";
import type { AppContext, Infrastructure } from "../lifecycle/infrastructure.ts";
import type { GroupPlace, ProcessGroup, ProcessReports } from "../lifecycle/process-group.ts";
import { createReadinessCheck, READY_REPORT } from "../lifecycle/readiness.ts";
import { credentialHeadersOf, pluginRoutes } from "../loading/discover.ts";
import type { Sources } from "../loading/sources.ts";
import type { AppOpenApi } from "./openapi.ts";
import { withRelativeUrls } from "./relative-page.ts";

interface ConnectedApp extends AppContext {
  readonly infrastructure: Infrastructure;
  readonly openapi: AppOpenApi;
  readonly reports: ProcessReports;
  readonly group: { place: GroupPlace; processes: ProcessGroup } | undefined;
}

/** Well under the second that Kubernetes gives a probe. */
const GROUP_READY_TIMEOUT_MS = 500;

/** Starts the web server for an app. A worker has a server only if a plugin has routes for workers. */
export async function startServer(
  app: ConnectedApp,
  sources: Sources,
  servesWeb: boolean,
): Promise<WebServer | undefined> {
  const { settings, parts, infrastructure, logger, group } = app;
  const routes = routesOf(app, servesWeb);
  if (!servesWeb && routes.length === 0) return undefined;
  const pageFile = servesWeb ? settings.web.page : undefined;
  const bundled = pageFile ? sources.page(pageFile, settings.production) : undefined;
  const page = bundled && parts.defaults.rules.relativePageUrls ? withRelativeUrls(bundled) : bundled;
  // A release with a broken page must not become ready. In development, the first visit bundles it.
  if (settings.production) await page?.();
  const server = await startWeb({
    registry: parts.registry,
    channels: parts.channels,
    pipeline: app.pipeline,
    live: infrastructure.live,
    services: app.services,
    logger,
    pubsub: infrastructure.pubsub,
    sessions: infrastructure.sessions,
    routes,
    socketHooks: settings.plugins.filter((plugin) => plugin.onSocketOpen || plugin.onSocketClose),
    onlyRoutes: !servesWeb,
    credentialHeaders: credentialHeadersOf(settings.plugins),
    challenge: (error) =>
      settings.plugins.flatMap(({ credentials }) => credentials?.challenge?.(error) ?? []).join(", "),
    sharedPort: group && (group.place.isFirst ? "open" : "join"),
    web: settings.web,
    limits: settings.limits,
    production: settings.production,
    publicDir: sources.publicDir(),
    page,
    isReady: readinessCheck(app, createReadinessCheck(infrastructure, logger)),
  });
  if (!servesWeb) logger.info({ url: server.url }, "Serving the plugins' routes for workers");
  return server;
}

function routesOf({ settings, openapi }: ConnectedApp, servesWeb: boolean): WebHost["routes"] {
  const routes = pluginRoutes(settings.plugins);
  if (!servesWeb) return routes.filter(({ route }) => route.onWorkers);
  return [...routes, ...openapi.routes().map((route) => ({ route, source: "the OpenAPI docs" }))];
}

/** A group is ready once all its processes have started, and while none of them says that it is not. */
function readinessCheck({ group, reports }: ConnectedApp, isReady: WebHost["isReady"]): WebHost["isReady"] {
  if (!group) return isReady;
  const gather = reports.define(READY_REPORT, isReady, GROUP_READY_TIMEOUT_MS);
  return async () => {
    if (!group.processes.isStarted) return false;
    // Its own check has no time limit, so that stores which hang are not taken for a busy process.
    const [isThisReady, all = []] = await Promise.all([isReady(), gather()]);
    return isThisReady && all.every(({ value, isRunning }) => value || !isRunning);
  };
}
