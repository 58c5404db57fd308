import type { PreparedAction, Registry } from "../core/index.ts";
import { type BuildMetadata, packageInfo } from "./build-metadata.ts";
import { maySignIn, mentionsSignIn } from "./cookie-use.ts";
import { buildDocument, type DocumentSettings } from "./document.ts";
import type { ErrorFormat } from "./error-format.ts";
import { currentInference, filesToInfer } from "./inference/cache.ts";
import { type InferredResponse, responseKey } from "./inference/inferred.ts";
import { SourceNames } from "./naming/source-names.ts";
import type { SecuritySchemes } from "./security.ts";

/** What the app hands over to be described. */
export interface ApiDescription {
  root: string;
  registry: Registry;
  /** The files in actions/, as they were loaded. */
  modules: readonly { file: string; exports: Record<string, unknown> }[];
  /** The files in schema/. */
  schemaModules: readonly { exports: Record<string, unknown> }[];
  /** The rule `namedSchemas`. */
  namesSchemas: boolean;
  loadedAt: number;
  built: BuildMetadata | undefined;
  settings: DocumentSettings;
  securitySchemes: SecuritySchemes;
  /** The files that Nuncio loads, which import the rest of the app's code. */
  entryFiles: readonly string[];
  errorFormat: ErrorFormat;
}

/** The OpenAPI 3.1 document, and a line for each thing that it could not say. */
export async function openApiDocument(
  app: ApiDescription,
): Promise<{ document: object; warnings: string[] }> {
  const { root, registry, built, settings, loadedAt } = app;
  const actions = registry.list().filter(({ route, definition }) => route && !definition.openapi?.hidden);
  const { responses, problem } =
    built?.inference ?? (await currentInference(root, filesToInfer(actions), { loadedAt }));

  const inferred = ({ source, definition }: PreparedAction): InferredResponse | undefined => {
    const exports = Object.entries(app.modules.find(({ file }) => file === source)?.exports ?? {});
    const [name] = exports.find(([, value]) => value === definition.constructor) ?? [];
    return name === undefined ? undefined : responses[responseKey(source, name)];
  };
  const { document, warnings } = buildDocument(actions, {
    settings: { ...settings, info: { ...(built?.info ?? (await packageInfo(root))), ...settings.info } },
    securitySchemes: app.securitySchemes,
    // A test may give the app actions that are in none of its files.
    maySignIn: () =>
      registry.list().some(({ definition }) => mentionsSignIn(String(definition.run))) ||
      (built?.maySignIn ?? maySignIn(root, app.entryFiles)),
    errorFormat: app.errorFormat,
    networkMiddleware: registry.options.networkMiddleware,
    names: app.namesSchemas ? new SourceNames([...app.schemaModules, ...app.modules], actions) : undefined,
    inferred,
  });
  const unknown = actions.filter((action) => !action.outputs && !inferred(action)).map(({ name }) => name);
  if (unknown.length > 0) {
    const why = problem ?? "that takes a class exported from a file in actions/. Give them `outputs`";
    warnings.push(`The responses of ${unknown.join(", ")} were not inferred: ${why}.`);
  }
  return { document, warnings };
}
