import { LOOP_THRESHOLD, type RecordedCall, type SideEffect, type Statement } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { badge, counted, factList, failureNotice, heading, panel } from "../components.ts";
import { type Child, h, svg } from "../dom.ts";
import { json } from "../json.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { duration, exactTime } from "../time.ts";
import { outcomeBadge, transportName } from "./calls.ts";

const KINDS = { job: "Job", fanOut: "Fan-out", broadcast: "Broadcast" };
const STATES = {
  sent: ["sent", "completed"],
  pending: ["waiting for the commit", "waiting"],
  dropped: ["dropped by a rollback", "failed"],
} as const;

export function callView(id: string): Child[] {
  const details = pollingView(() => get<RecordedCall>(["calls", id], { tenant: undefined }), render);
  return [h("a", { class: "back", href: linkTo("calls") }, "← All calls"), details];
}

function render(call: RecordedCall): Child[] {
  const { error, parent, jobId, status, params, totals, statements, sideEffects, innerCalls } = call;
  const listedQueries = statements.reduce((sum, { count }) => sum + count, 0);
  const queries = `${counted(totals.queries, "query", "queries")} in ${duration(totals.queryMs)}`;
  return [
    heading(call.action, outcomeBadge(call)),
    error && failureNotice(error, error.stack && h("pre", { class: "trace" }, error.stack)),
    factList({
      Via: transportName(call.via) + (status ? `, status ${status}` : ""),
      Duration: duration(call.durationMs),
      Started: exactTime(call.startedAt),
      "Request id": call.requestId,
      "Called by": parent && callLink(parent),
      Job: jobId && jobLink(jobId, jobId),
    }),
    panel("Inputs", params === undefined ? note("The call ended before they were read.") : json(params)),
    panel(
      "Queries",
      note(
        totals.queries === 0 ? "None." : queries + (totals.innerCalls > 0 ? ", inner calls included" : ""),
      ),
      list(
        statements.map((each) => statementItem(each, call.durationMs)),
        totals.queries - listedQueries,
      ),
    ),
    totals.sideEffects > 0 &&
      panel(
        "Jobs and broadcasts",
        list(sideEffects.map(effectItem), totals.sideEffects - sideEffects.length),
      ),
    totals.innerCalls > 0 &&
      panel(
        "Inner calls",
        list(
          innerCalls.map((each) => [callLink(each)]),
          totals.innerCalls - innerCalls.length,
        ),
      ),
  ];
}

function statementItem({ sql, count, failures, totalMs, runs }: Statement, callMs: number): Child[] {
  const isLoop = count >= LOOP_THRESHOLD;
  const marks = runs.map(([startMs, durationMs]) => {
    const place = {
      x: `${(startMs / callMs) * 100}%`,
      width: `${Math.max((durationMs / callMs) * 100, 0.4)}%`,
    };
    const title = svg("title", {}, `${duration(durationMs)}, at ${duration(startMs)}`);
    return svg("rect", { ...place, height: "100%" }, title);
  });
  return [
    h(
      "div",
      { class: "heading" },
      h("b", {}, duration(totalMs)),
      count > 1 &&
        h("span", { class: "quiet" }, `${counted(count, "time")}, ${duration(totalMs / count)} each`),
      isLoop && badge("repeated in a loop", "delayed"),
      failures > 0 && badge(count > 1 ? `${failures} failed` : "failed", "failed"),
    ),
    svg("svg", { class: `timeline ${isLoop ? "warning" : "accent"}`, "aria-hidden": "true" }, ...marks),
    h("code", {}, sql),
  ];
}

function effectItem({ kind, name, id, state }: SideEffect): Child[] {
  const [text, tone] = STATES[state];
  const label = h("code", {}, name);
  const target = kind === "job" && id && state === "sent" ? jobLink(id, label) : label;
  return [
    h("div", { class: "heading" }, h("span", { class: "quiet" }, KINDS[kind]), target, badge(text, tone)),
  ];
}

function list(items: Child[][], unlisted: number): HTMLElement {
  const more = unlisted > 0 && h("li", {}, note(`${unlisted.toLocaleString("en")} more were only counted.`));
  return h("ol", { class: "items" }, ...items.map((item) => h("li", {}, ...item)), more);
}

function note(text: string): HTMLElement {
  return h("p", { class: "quiet" }, text);
}

function callLink({ id, action }: { id: string; action: string }): HTMLElement {
  return h("a", { href: linkTo("calls", id) }, h("code", {}, action));
}

/** The job may be any tenant's. */
function jobLink(id: string, label: Child): HTMLElement {
  return h("a", { href: linkTo("jobs", id, { tenant: undefined }) }, label);
}
