import type { Routes } from "../../client/index.ts";
import type { PreparedAction, Route, Shape } from "../../core/index.ts";

/** What the client needs to know of an action at run time. */
export function routeEntry(
  action: PreparedAction,
  all: PreparedAction[],
  allowsEveryOrigin: boolean,
): Routes<unknown>[string] {
  const { route, definition, inputs } = action;
  const { web, errors = [] } = definition;
  const json = [...inputs.fields].filter(([, shape]) => isAmbiguousAsText(shape)).map(([name]) => name);
  const taken = new Set(
    all.flatMap((other) => (route && other.route && shadowedParam(other.route, route)) ?? []),
  );
  return {
    ...(route && { method: route.method, path: route.path }),
    ...(web?.headers && { headers: web.headers }),
    ...(web?.body !== undefined && { body: web.body }),
    ...(web?.query && { query: [...web.query] }),
    ...(web?.separators && { separators: web.separators }),
    ...(route && json.length > 0 && { json }),
    ...(taken.size > 0 && { taken: [...taken] }),
    ...(route && (web?.crossSite ?? allowsEveryOrigin) && { crossSite: true }),
    ...(errors.length > 0 && { errors: [...errors] }),
    ...(action.isStream && { stream: true }),
    ...(!action.allowsWebSocket && { socket: false }),
  };
}

function isAmbiguousAsText({ kind }: Shape): boolean {
  if (kind.is === "choice") return new Set(kind.values.map((value) => typeof value)).size > 1;
  return kind.is === "union" || kind.is === "any";
}

/** Fixed text beats a parameter, so beside `/users/me` the path `/users/:name` cannot carry "me". */
function shadowedParam(otherRoute: Route, route: Route): string | undefined {
  if (otherRoute.segments.length !== route.segments.length) return undefined;
  let taken: string | undefined;
  for (const [index, own] of route.segments.entries()) {
    const other = otherRoute.segments[index];
    if (other?.is !== "text") {
      // Here the route is the more exact, and wins unless it has already lost.
      if (own.is === "text" && !taken) return undefined;
    } else if (own.is === "text") {
      if (own.text !== other.text) return undefined;
    } else if (taken) return undefined;
    else taken = `${own.name}=${other.text}`;
  }
  return taken;
}
