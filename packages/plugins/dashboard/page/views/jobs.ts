import { type ActionSummary, JOB_STATES, type JobPage, type JobRow, type Queue } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { badge, empty, heading, table } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo, type Query } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { duration, timeFromNow } from "../time.ts";
import { jobButton } from "./job-button.ts";

export function jobsView(actions: ActionSummary[], query: URLSearchParams): Child[] {
  const filter = { state: query.get("state") ?? undefined, action: query.get("action") ?? undefined };
  const before = query.get("before") ?? undefined;
  const load = () => Promise.all([get<Queue[]>(["queues"]), get<JobPage>(["jobs"], { ...filter, before })]);
  const list = pollingView(load, ([queues, { jobs, next }], reload) => {
    const title = before ? "No older jobs" : `No ${filter.state ?? ""} jobs`;
    const none = empty(title, "They appear here by themselves, the newest first.");
    return [
      stateTabs(queues, filter),
      jobs.length > 0 ? jobTable(jobs, reload) : none,
      pager(filter, before, next),
    ];
  });
  return [heading("Jobs", actionPicker(actions, filter)), list];
}

/** For each page that was reached by "Older", the link to the page that led to it. */
const newerPages = new Map<string, string>();

function pager(filter: Query, before: string | undefined, next: string | undefined): HTMLElement {
  const pageAt = (start: string | undefined): string =>
    linkTo("jobs", undefined, { ...filter, before: start });
  const link = (text: string, href: string | undefined): Child =>
    href && h("a", { href, "data-key": text }, text);
  if (next) newerPages.set(pageAt(next), pageAt(before));
  return h(
    "nav",
    { class: "tabs pager", "aria-label": "Pages" },
    before && link("Newest", pageAt(undefined)),
    before && link("← Newer", newerPages.get(pageAt(before))),
    next && link("Older →", pageAt(next)),
  );
}

function stateTabs(queues: Queue[], filter: Query): HTMLElement {
  const tabs = [undefined, ...JOB_STATES].map((state) => {
    // The counts are of every action's jobs.
    const count = state && !filter["action"] && queues.reduce((sum, queue) => sum + queue[state], 0);
    const href = linkTo("jobs", undefined, { ...filter, state });
    return h(
      "a",
      { href, "data-key": `state ${state}`, "aria-current": state === filter["state"] && "page" },
      state ?? "all",
      typeof count === "number" && h("b", {}, count.toLocaleString("en")),
    );
  });
  return h("nav", { class: "tabs", "aria-label": "States" }, ...tabs);
}

function actionPicker(actions: ActionSummary[], filter: Query): HTMLElement {
  const change = (): void => {
    location.hash = linkTo("jobs", undefined, { ...filter, action: picker.value });
  };
  const options = ["", ...actions.map(({ name }) => name)].map((name) =>
    h("option", { value: name, selected: name === filter["action"] }, name || "Every action"),
  );
  const picker = h(
    "select",
    { class: "far", "aria-label": "Action", "data-key": "action", change },
    ...options,
  );
  return picker;
}

function jobTable(jobs: JobRow[], reload: () => Promise<void>): HTMLElement {
  const rows = jobs.map((job) => [
    h(
      "a",
      { href: linkTo("jobs", job.id), "data-key": `open ${job.id}` },
      h("code", {}, job.action),
      job.summary !== "{}" && h("small", {}, job.summary),
    ),
    badge(job.state),
    String(job.attempts),
    timeFromNow(job.enqueuedAt),
    duration(job.durationMs),
    job.nextRun === undefined ? "–" : timeFromNow(job.nextRun),
    jobButton(job, reload),
  ]);
  return table("jobs", ["Job", "State", "Attempts", "Enqueued", "Duration", "Next run", ""], rows);
}
