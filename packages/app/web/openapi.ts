import { toJson } from "../../core/index.ts";
import type { RawRoute } from "../../transports/web/index.ts";
import type { AppContext } from "../lifecycle/infrastructure.ts";
import type { Sources } from "../loading/sources.ts";

// An app that is never asked for its document never loads the code for it.
const openapi = () => import("../../openapi/index.ts");

const DOCUMENT = "/api/openapi.json";
const DOCS = "/api/docs";
const SCRIPT = "/api/docs/scalar.js";
export const OPENAPI_PATHS: readonly string[] = [DOCUMENT, DOCS, SCRIPT];

/** The app's OpenAPI document, and the routes that serve it and its docs. */
export class AppOpenApi {
  readonly #app: AppContext;
  readonly #sources: Sources;

  constructor(app: AppContext, sources: Sources) {
    this.#app = app;
    this.#sources = sources;
  }

  async describe(): Promise<{ document: object; warnings: string[] }> {
    const { root, parts, settings } = this.#app;
    return (await openapi()).openApiDocument({
      root,
      registry: parts.registry,
      modules: this.#sources.actions,
      schemaModules: this.#sources.schema,
      namesSchemas: parts.defaults.rules.namedSchemas,
      loadedAt: this.#sources.loadedAt,
      built: this.#sources.builtDocs?.facts,
      settings: settings.openapi,
      entryFiles: this.#sources.files,
      errorFormat: settings.web,
      securitySchemes: Object.assign({}, ...settings.plugins.map((plugin) => plugin.credentials?.schemes)),
    });
  }

  /** An action or a plugin that has one of these paths keeps it. */
  routes(): RawRoute[] {
    const { root, parts, settings, logger } = this.#app;
    const { enabled = !settings.production, docs, servers } = settings.openapi;
    if (!enabled) return [];
    const { builtDocs } = this.#sources;
    const script = async () => (builtDocs ? builtDocs.script : (await openapi()).findDocsScript(root));
    let described: Promise<object> | undefined;
    const followsPrefix = servers.length === 0 && Boolean(settings.web.trustProxy);

    const handlers: Record<string, RawRoute["handler"]> = {
      [DOCUMENT]: async (request) => {
        if (request.url.endsWith("?view=cli")) {
          const { actionCatalog } = await import("./action-catalog.ts");
          return Response.json(actionCatalog(parts.registry), { headers: { "cache-control": "no-cache" } });
        }
        described ??= this.describe().then(({ document, warnings }) => {
          for (const warning of warnings) logger.warn(warning);
          return document;
        });
        const url = followsPrefix ? forwardedPrefix(request.headers) : undefined;
        const headers = {
          "content-type": "application/json; charset=utf-8",
          "cache-control": "no-cache",
          ...(followsPrefix && { vary: "X-Forwarded-Prefix" }),
        };
        return new Response(toJson({ ...(await described), ...(url && { servers: [{ url }] }) }), {
          headers,
        });
      },
    };
    if (docs) {
      handlers[DOCS] = async (request) => {
        const hasScript = (await script()) !== undefined;
        const toRoot = /^[^?]*\/(\?|$)/.test(request.url) ? "../.." : "..";
        return (await openapi()).docsPage({
          root: toRoot,
          documentPath: DOCUMENT,
          scriptPath: SCRIPT,
          hasScript,
          servers,
        });
      };
      handlers[SCRIPT] = async (request) => (await openapi()).docsScript(request, await script());
    }
    const taken = [
      ...parts.registry.list().flatMap(({ route }) => route ?? []),
      ...settings.plugins.flatMap(({ routes = [] }) => routes),
    ].filter(({ method }) => method.toUpperCase() === "GET");
    return Object.entries(handlers)
      .filter(([path]) => !taken.some((route) => route.path === path))
      .map(([path, handler]) => ({ method: "GET", path, handler }));
  }
}

/** Only a plain path is taken, so that the header cannot name another host. */
function forwardedPrefix(headers: Headers): string | undefined {
  return /^((?:\/[\w~%-][\w.~%-]*)+)\/?$/.exec(headers.get("x-forwarded-prefix") ?? "")?.[1];
}
