import { type ActionSummary, JOB_STATES, type JobRow, MAX_JOBS, type Queue } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { badge, empty, heading, table } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo, type Query } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { timeFromNow } from "../time.ts";
import { jobButton } from "./job-button.ts";

const PAGE_SIZE = 25;

export function jobsView(actions: ActionSummary[], query: URLSearchParams): Child[] {
  const filter = { state: query.get("state") ?? undefined, action: query.get("action") ?? undefined };
  let limit = PAGE_SIZE;
  const load = async () => {
    const asked = limit;
    const [queues, jobs] = await Promise.all([
      get<Queue[]>(["queues"]),
      get<JobRow[]>(["jobs"], { ...filter, limit: String(asked) }),
    ]);
    return { queues, jobs, isFull: jobs.length >= asked };
  };

  const list = pollingView(load, ({ queues, jobs, isFull }, reload) => {
    const click = (): Promise<void> => {
      limit = Math.min(limit * 2, MAX_JOBS);
      return reload();
    };
    const more =
      limit < MAX_JOBS
        ? h("button", { type: "button", "data-key": "more", click }, "Show more")
        : h(
            "p",
            { class: "quiet" },
            `These are the newest ${MAX_JOBS}. Choose a state or an action for others.`,
          );
    const none = empty(`No ${filter.state ?? ""} jobs`, "They appear here by themselves, the newest first.");
    return [stateTabs(queues, filter), jobs.length > 0 ? jobTable(jobs, reload) : none, isFull && more];
  });
  return [heading("Jobs", actionPicker(actions, filter)), list];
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
    jobButton(job, reload),
  ]);
  return table("jobs", ["Job", "State", "Attempts", "Enqueued", ""], rows);
}
