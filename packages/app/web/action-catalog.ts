import {
  definition,
  type Registry,
  type Shape,
  someShape,
  toPartialJson,
  type WebOptions,
} from "../../core/index.ts";

/**
 * What `nuncio --url` learns from a server. The OpenAPI document is not enough: it has no action without a route,
 * may rename the others, and does not say how text is read into an input.
 */
export interface ActionCatalog {
  catalogVersion: 1;
  actions: CatalogAction[];
  /** Shapes refer to these by index, since a schema may be recursive. */
  kinds: object[];
}

export interface CatalogAction {
  name: string;
  description: string | undefined;
  web:
    | (Pick<WebOptions, "method" | "headers" | "body" | "query" | "separators" | "rawBody"> & {
        path: string;
      })
    | undefined;
  websocket: boolean;
  stream: boolean;
  live: boolean;
  fields: [name: string, shape: CatalogShape][];
  rest: CatalogShape | undefined;
}

export type CatalogShape = Omit<Shape, "schema" | "kind"> & { kind: number; isNever: boolean };

/** Describes the actions that a route or a socket reaches, less those that are hidden from the document. */
export function actionCatalog(registry: Registry): ActionCatalog {
  const kinds: object[] = [];
  const indexes = { open: new Map<Shape["kind"], number>(), secret: new Map<Shape["kind"], number>() };

  function describeShape(shape: Shape, inSecret: boolean): CatalogShape {
    const { schema, kind, ...facts } = shape;
    const isSecret = inSecret || shape.secret;
    const known = isSecret ? indexes.secret : indexes.open;
    let index = known.get(kind);
    if (index === undefined) {
      index = kinds.push({}) - 1;
      known.set(kind, index);
      kinds[index] = describeKind(kind, isSecret);
    }
    return { ...facts, kind: index, isNever: definition(schema).type === "never" };
  }

  function describeKind(kind: Shape["kind"], isSecret: boolean): object {
    const inner = (shape: Shape): CatalogShape => describeShape(shape, isSecret);
    switch (kind.is) {
      case "choice":
        // Listing the allowed values would reveal the secret.
        return isSecret ? { is: "string" } : kind;
      case "model":
        return { ...kind, id: inner(kind.id) };
      case "union":
        return { ...kind, options: kind.options.map(inner) };
      case "list":
        return { ...kind, items: kind.items.map(inner), rest: kind.rest && inner(kind.rest) };
      case "object": {
        const fields = [...kind.fields].map(([name, field]) => [name, inner(field)]);
        return { ...kind, fields, rest: kind.rest && inner(kind.rest) };
      }
      default:
        return kind;
    }
  }

  function describeInput(shape: Shape): CatalogShape {
    const defaultValue = someShape(shape, ({ secret }) => secret) ? undefined : shape.defaultValue;
    return { ...describeShape(shape, false), defaultValue };
  }

  const actions = registry
    .list()
    .filter(
      ({ route, allowsWebSocket, definition }) => (route || allowsWebSocket) && !definition.openapi?.hidden,
    )
    .map(({ name, definition: { description, web }, route, allowsWebSocket, isStream, live, inputs }) => {
      const { method, headers, body, query, separators, rawBody } = web ?? {};
      return {
        name,
        description,
        web: route && { method, path: route.path, headers, body, query, separators, rawBody },
        websocket: allowsWebSocket,
        stream: isStream,
        live: live !== undefined,
        fields: [...inputs.fields].map(([key, shape]) => [key, describeInput(shape)]),
        rest: inputs.rest && describeShape(inputs.rest, false),
      };
    });
  // A default or a choice may be a date or a bigint.
  return JSON.parse(toPartialJson({ catalogVersion: 1, actions, kinds }));
}
