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
      loadedAt: this.#sources.loadedAt,
      built: this.#sources.builtDocs?.facts,
      settings: settings.openapi,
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
    let json: Promise<string> | undefined;

    const handlers: Record<string, RawRoute["handler"]> = {
      [DOCUMENT]: async () => {
        json ??= this.describe().then(({ document, warnings }) => {
          for (const warning of warnings) logger.warn(warning);
          return toJson(document);
        });
        const headers = { "content-type": "application/json; charset=utf-8", "cache-control": "no-cache" };
        return new Response(await json, { headers });
      },
    };
    if (docs) {
      handlers[DOCS] = async () => {
        const hasScript = (await script()) !== undefined;
        return (await openapi()).docsPage({ documentPath: DOCUMENT, scriptPath: SCRIPT, hasScript, servers });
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
