import { startWeb, type WebHost, type WebServer } from "../../transports/web/index.ts";
import type { AppContext, Infrastructure } from "../lifecycle/infrastructure.ts";
import { pluginRoutes } from "../loading/discover.ts";
import type { Sources } from "../loading/sources.ts";
import type { AppOpenApi } from "./openapi.ts";

interface ConnectedApp extends AppContext {
  readonly infrastructure: Infrastructure;
  readonly openapi: AppOpenApi;
}

/** Starts the web server for an app. A worker has a server only if a plugin has routes for workers. */
export async function startServer(
  app: ConnectedApp,
  sources: Sources,
  servesWeb: boolean,
): Promise<WebServer | undefined> {
  const { settings, parts, infrastructure, logger } = app;
  const routes = routesOf(app, servesWeb);
  if (!servesWeb && routes.length === 0) return undefined;
  const pageFile = servesWeb ? settings.web.page : undefined;
  const page = pageFile ? sources.page(pageFile, settings.production) : undefined;
  // A release with a broken page must not become ready. In development, the first visit bundles it.
  if (settings.production) await page?.();
  const server = await startWeb({
    registry: parts.registry,
    channels: parts.channels,
    pipeline: app.pipeline,
    services: app.services,
    logger,
    pubsub: infrastructure.pubsub,
    sessions: infrastructure.sessions,
    routes,
    onlyRoutes: !servesWeb,
    credentialHeaders: settings.plugins.flatMap(({ credentials }) => credentials?.socketHeaders ?? []),
    challenge: (error) =>
      settings.plugins.flatMap(({ credentials }) => credentials?.challenge?.(error) ?? []).join(", "),
    web: settings.web,
    limits: settings.limits,
    production: settings.production,
    publicDir: sources.publicDir(),
    page,
    isReady: () => pingStores(infrastructure),
  });
  if (!servesWeb) logger.info({ url: server.url }, "Serving the plugins' routes for workers");
  return server;
}

function routesOf({ settings, openapi }: ConnectedApp, servesWeb: boolean): WebHost["routes"] {
  const routes = pluginRoutes(settings.plugins);
  if (!servesWeb) return routes.filter(({ route }) => route.onWorkers);
  return [...routes, ...openapi.routes().map((route) => ({ route, source: "the OpenAPI docs" }))];
}

function pingStores({ database, redis }: Infrastructure): Promise<boolean> {
  return Promise.all([database.system.query("select 1"), redis?.client.ping()]).then(
    () => true,
    () => false,
  );
}
