import type { Routes } from "../client/index.ts";
import type { PreparedAction, Shape } from "../core/index.ts";

/** What the client needs to know of an action at run time. */
export function routeEntry(action: PreparedAction): Routes<unknown>[string] {
  const { route, definition, inputs } = action;
  const { web, errors = [] } = definition;
  const json = [...inputs.fields].filter(([, shape]) => isAmbiguousAsText(shape)).map(([name]) => name);
  return {
    ...(route && { method: route.method, path: route.path }),
    ...(web?.headers && { headers: web.headers }),
    ...(route && json.length > 0 && { json }),
    ...(errors.length > 0 && { errors: [...errors] }),
    ...(action.isStream && { stream: true }),
    ...(!action.onSocket && { socket: false }),
  };
}

function isAmbiguousAsText({ kind }: Shape): boolean {
  if (kind.is === "choice") return new Set(kind.values.map((value) => typeof value)).size > 1;
  return kind.is === "union" || kind.is === "any";
}
