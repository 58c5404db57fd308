import type { CallRow, Severity } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { badge, empty, heading, table } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { duration, timeFromNow } from "../time.ts";

const TONES: Record<Severity, string> = { ok: "completed", clientError: "delayed", serverError: "failed" };
const TRANSPORTS = new Map([
  ["http", "HTTP"],
  ["websocket", "Socket"],
  ["task", "Job"],
  ["mcp", "MCP"],
  ["cli", "Command line"],
  ["local", "Local"],
]);
const FILTERS: Record<string, (call: CallRow) => boolean> = {
  all: () => true,
  errors: ({ severity }) => severity !== "ok",
  loops: ({ hasLoop }) => hasLoop,
};

export function outcomeBadge({ outcome, severity }: Pick<CallRow, "outcome" | "severity">): HTMLElement {
  return badge(outcome, TONES[severity]);
}

export function transportName(via: string): string {
  return TRANSPORTS.get(via) ?? via;
}

export function callsView(isRecording: boolean, query: URLSearchParams): Child[] {
  if (!isRecording) {
    return [
      heading("Calls"),
      empty("Calls are not recorded", "To see them, use dashboard({ recentCalls: true })."),
    ];
  }
  const render = (calls: CallRow[]): Child[] => {
    const lists = new Map(Object.entries(FILTERS).map(([name, matches]) => [name, calls.filter(matches)]));
    const chosen = query.get("show") ?? "all";
    const tabs = [...lists].map(([show, { length }]) =>
      h(
        "a",
        {
          href: linkTo("calls", undefined, { show }),
          "data-key": show,
          "aria-current": show === chosen && "page",
        },
        show,
        h("b", {}, String(length)),
      ),
    );
    const shown = lists.get(chosen) ?? calls;
    return [
      h("nav", { class: "tabs", "aria-label": "Filters" }, ...tabs),
      shown.length > 0
        ? table("calls", ["Action", "Outcome", "Via", "Duration", "Queries", "Started"], shown.map(row))
        : empty("No calls to show", "Call an action in any way, and it appears here once it ends."),
    ];
  };
  const whose = h("span", { class: "quiet" }, "The newest, from every process and tenant");
  return [
    heading("Calls", whose),
    pollingView(() => get<CallRow[]>(["calls"], { tenant: undefined }), render),
  ];
}

function row(call: CallRow): Child[] {
  const { id, action, parent, via, durationMs, totals, hasLoop, startedAt } = call;
  return [
    h(
      "a",
      { href: linkTo("calls", id), "data-key": id },
      h("code", {}, action),
      parent && h("small", {}, `Called by ${parent.action}`),
    ),
    outcomeBadge(call),
    transportName(via),
    duration(durationMs),
    h("span", {}, totals.queries.toLocaleString("en"), hasLoop && " ", hasLoop && badge("loop", "delayed")),
    timeFromNow(startedAt),
  ];
}
