import type { PreparedAction } from "../../../core/index.ts";
import { formatColumns } from "../../describe.ts";
import type { Invocation } from "../../invocation.ts";
import { guardNamer, isGuard } from "./guard-names.ts";

export async function listRoutes(invocation: Invocation, asJson: boolean | undefined): Promise<void> {
  const { registry } = await invocation.load();
  const nameOf = guardNamer();
  const routes = registry.list().map((action) => {
    const { name, route, definition } = action;
    const network = networkTransports(action);
    const chain = [
      ...(network.length > 0 ? registry.options.networkMiddleware : []),
      ...(definition.middleware ?? []),
    ];
    return {
      name,
      method: route?.method ?? null,
      path: route?.path ?? null,
      transports: [...network, "cli", ...(definition.task ? ["task"] : [])],
      live: action.live !== undefined,
      guards: chain.filter(isGuard).map(nameOf),
    };
  });
  if (asJson) return invocation.output.result(routes);
  const rows = routes.map(({ name, method, path, transports, live, guards }) => [
    name,
    method ? `${method} ${path}` : "-",
    transports.join(", ") + (live ? " (live)" : ""),
    guards.join(", ") || "open",
  ]);
  return invocation.output.text(formatColumns(rows));
}

function networkTransports({ route, allowsWebSocket, definition }: PreparedAction): string[] {
  return [route && "http", allowsWebSocket && "websocket", definition.mcp && "mcp"].flatMap(
    (name) => name || [],
  );
}
