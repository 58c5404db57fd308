import { z } from "zod";
import type { ActionCatalog, CatalogAction, CatalogShape } from "../../app/index.ts";
import { ACTION_NAME, isRecord, parseRoute, type Shape } from "../../core/index.ts";
import type { ActionSummary } from "../describe.ts";
import { escapeControls } from "../output.ts";
import { type RemoteServer, unavailable } from "./server.ts";

export interface RemoteAction extends ActionSummary {
  web: CatalogAction["web"];
}

/** The server's actions, or undefined if it does not describe them. */
export async function fetchActions(server: RemoteServer): Promise<RemoteAction[] | undefined> {
  const response = await server.fetch(
    { method: "GET", target: "/api/openapi.json?view=cli" },
    { mayLeave: false },
  );
  if (response.status >= 502)
    throw unavailable(`${server.address} answered with the status ${response.status}.`);
  const body: unknown = await response.json().catch(() => undefined);
  if (!response.ok || !isRecord(body) || body["catalogVersion"] !== 1) return undefined;
  try {
    // Anything else that claims to be a catalog fails here.
    return readCatalog(body as unknown as ActionCatalog);
  } catch {
    throw unavailable(`${server.address} describes its actions in a form that cannot be read.`);
  }
}

function readCatalog(catalog: ActionCatalog): RemoteAction[] {
  // Each is filled in below, once all exist and can refer to each other.
  const kinds = catalog.kinds.map((): Shape["kind"] => ({ is: "any" }));
  const [never, any] = [z.never(), z.any()];
  const shapeOf = ({ kind, isNever, ...facts }: CatalogShape): Shape => ({
    ...facts,
    kind: kinds[kind] ?? { is: "any" },
    schema: isNever ? never : any,
  });
  // A secret's name is shown at its prompt, which is not written through `Output`.
  const fieldsOf = (fields: CatalogAction["fields"]): Map<string, Shape> =>
    new Map(fields.map(([name, shape]) => [escapeControls(name), shapeOf(shape)]));

  for (const [index, kind] of kinds.entries()) {
    const described: DescribedKind = catalog.kinds[index] ?? {};
    const { id, options, items, fields, rest } = described;
    Object.assign(kind, described, {
      ...(id && { id: shapeOf(id) }),
      ...(options && { options: options.map(shapeOf) }),
      ...(items && { items: items.map(shapeOf) }),
      ...(fields && { fields: fieldsOf(fields) }),
      ...(rest && { rest: shapeOf(rest) }),
    });
  }
  return catalog.actions
    .filter(({ name }) => ACTION_NAME.test(name))
    .map(({ name, description, web, websocket, stream, live, fields, rest }) => ({
      name,
      definition: description === undefined ? {} : { description: String(description) },
      web,
      route: web && parseRoute(web.method, web.path),
      allowsWebSocket: websocket,
      isStream: stream,
      live,
      inputs: { fields: fieldsOf(fields), rest: rest && shapeOf(rest) },
    }));
}

interface DescribedKind {
  id?: CatalogShape;
  options?: CatalogShape[];
  items?: CatalogShape[];
  fields?: CatalogAction["fields"];
  rest?: CatalogShape;
}
