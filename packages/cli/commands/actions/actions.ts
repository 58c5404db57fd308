import { type ActionSummary, describeInputs, formatColumns, routeOf, scheduleOf } from "../../describe.ts";
import type { Invocation } from "../../invocation.ts";

export async function listActions(invocation: Invocation, asJson: boolean | undefined): Promise<void> {
  const isRemote = invocation.options.url !== undefined;
  const actions: ActionSummary[] = isRemote
    ? await (await import("../../remote/remote.ts")).remoteActions(invocation)
    : (await invocation.load()).registry.list();
  if (asJson) {
    return invocation.output.result(
      actions.map((action) => ({
        name: action.name,
        description: action.definition.description,
        source: action.source,
        web: action.route && { method: action.route.method, path: action.route.path },
        websocket: action.allowsWebSocket,
        task: action.task,
        stream: action.isStream,
        inputs: describeInputs(action),
      })),
    );
  }
  if (actions.length === 0 && !isRemote)
    console.error("The app has no actions. Export one from a file in actions/.");
  const rows = actions.map((action) => [
    action.name,
    [routeOf(action), scheduleOf(action)].filter(Boolean).join(", "),
    action.definition.description?.split("\n")[0] ?? "",
  ]);
  return invocation.output.text(formatColumns(rows));
}
