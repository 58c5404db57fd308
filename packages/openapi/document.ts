import {
  type ActionMiddleware,
  byKey,
  type MiddlewareDocs,
  type PreparedAction,
  type Route,
  SetupError,
} from "../core/index.ts";
import { Definitions, JsonSchemaConverter } from "../support/json-schema/index.ts";
import { SHORT_NAME } from "./docs-page.ts";
import { type ErrorFormat, errorBodySchema } from "./error-format.ts";
import { ErrorResponses } from "./error-responses.ts";
import type { InferredResponse } from "./inference/inferred.ts";
import { addLiveResponse, LIVE } from "./live-operations.ts";
import { type SchemaHolders, withNamedSchemas, withoutNameHints } from "./naming/name-schemas.ts";
import { COMPONENTS } from "./naming/schema-graph.ts";
import type { SourceNames } from "./naming/source-names.ts";
import { requestOf } from "./request.ts";
import { Security, type SecuritySchemes } from "./security.ts";
import { successResponses } from "./success-responses.ts";

export interface DocumentSettings {
  info: Record<string, unknown>;
  servers: readonly { url: string }[];
  tags: readonly { name: string }[];
}

interface Context {
  settings: DocumentSettings;
  securitySchemes: SecuritySchemes;
  /** Whether the app's code may set the session cookie. */
  maySignIn(): boolean;
  errorFormat: ErrorFormat;
  networkMiddleware: readonly ActionMiddleware<never>[];
  /** Without them, only a schema that has an id or is recursive is a component. */
  names: SourceNames | undefined;
  inferred(action: PreparedAction): InferredResponse | undefined;
}

export function buildDocument(
  actions: PreparedAction[],
  context: Context,
): { document: object; warnings: string[] } {
  const definitions = new Definitions(COMPONENTS);
  const { names } = context;
  const hintFor = names?.hintFor.bind(names);
  const inputs = new JsonSchemaConverter("input", definitions, { hintFor });
  const outputs = new JsonSchemaConverter("output", definitions, { hintFor });
  const errorResponses = new ErrorResponses(outputs, context.errorFormat);
  const middlewareOf = (action: PreparedAction): MiddlewareDocs[] =>
    [...context.networkMiddleware, ...(action.definition.middleware ?? [])].flatMap(
      ({ openapi }) => openapi ?? [],
    );
  const security = new Security(context.securitySchemes, actions.flatMap(middlewareOf), context.maySignIn);
  const paths: SchemaHolders["paths"] = {};
  const tags = new Map(context.settings.tags.map((tag) => [tag.name, tag]));
  const warnings: string[] = [];
  if (!errorBodySchema(context.errorFormat)) {
    warnings.push("The body of errors is not described: set web.errorSchema beside web.formatError.");
  }
  assertUniqueOperationIds(actions);

  for (const [samePathRoutes, template] of byPath(actions)) {
    const item: SchemaHolders["paths"][string] = {};
    paths[
      `/${template.segments.map((each) => (each.is === "text" ? each.text : `{${each.name}}`)).join("/")}`
    ] = item;
    for (const { action, route } of samePathRoutes) {
      const method = route.method.toLowerCase();
      if (item[method]) {
        warnings.push(
          `"${action.name}" is left out: OpenAPI cannot tell ${route.path} from ${template.path}.`,
        );
        continue;
      }
      const middlewareDocs = middlewareOf(action);
      const heading = operationMetadata(action);
      for (const name of heading.tags) if (!tags.has(name)) tags.set(name, { name });
      item[method] = {
        ...heading,
        ...requestOf(action, route, template, middlewareDocs, inputs),
        security: security.of(action, middlewareDocs),
        responses: {
          ...successResponses(action, context.inferred(action), { outputs, definitions, errorResponses }),
          ...errorResponses.of(action, middlewareDocs),
        },
      };
    }
  }
  const holders = { paths, schemas: definitions.all(), responses: errorResponses.all() };
  const named = names ? withNamedSchemas(holders, names) : withoutNameHints(holders);
  for (const item of Object.values(named.paths)) addLiveResponse(item["get"]);
  const { info, servers } = context.settings;
  const document = {
    openapi: "3.1.0",
    info,
    servers: servers.length > 0 ? servers : [{ url: "/" }],
    tags: [...tags.values()],
    paths: named.paths,
    components: {
      schemas: named.schemas,
      responses: named.responses,
      securitySchemes: security.used(),
    },
  };
  return { document, warnings };
}

type Routed = { action: PreparedAction; route: Route };

/** To OpenAPI, `/users/:id` and `/users/:user` are one path. The first route's parameter names are used for all of them. */
function byPath(actions: PreparedAction[]): [samePathRoutes: Routed[], template: Route][] {
  const routed = actions.flatMap((action) => (action.route ? { action, route: action.route } : []));
  const outline = ({ route }: Routed): string =>
    route.segments.map((each) => (each.is === "text" ? each.text : "{}")).join("/");
  const hasRest = ({ route }: Routed): number => Number(route.segments.at(-1)?.is === "rest");
  return [...Map.groupBy(routed, outline)].sort(byKey).flatMap(([, samePathRoutes]): [Routed[], Route][] => {
    const [first] = samePathRoutes.sort((a, b) => hasRest(a) - hasRest(b));
    return first ? [[samePathRoutes, first.route]] : [];
  });
}

function operationId({ name, definition }: PreparedAction): string {
  return definition.openapi?.operationId ?? name;
}

function assertUniqueOperationIds(actions: PreparedAction[]): void {
  for (const [id, [first, second]] of Map.groupBy(actions, operationId)) {
    if (first && second) {
      throw new SetupError(
        `Actions "${first.name}" and "${second.name}" both have the operationId "${id}". Change one.`,
      );
    }
  }
}

function operationMetadata(action: PreparedAction): { tags: readonly string[] } & Record<string, unknown> {
  const { description = "", openapi = {}, web } = action.definition;
  const [firstLine, ...more] = description.trim().split("\n");
  const details = openapi.summary ? description : more.join("\n").trim();
  const resource = web?.route.split("/").find((part) => /^[^:*]/.test(part));
  return {
    operationId: operationId(action),
    summary: openapi.summary || firstLine || action.name,
    ...(!openapi.summary && { [SHORT_NAME]: action.name }),
    ...(details && { description: details }),
    tags: openapi.tags ?? (resource ? [resource] : []),
    ...(openapi.deprecated && { deprecated: true }),
    ...(action.live && { [LIVE]: true }),
  };
}
