import type { Schedule } from "../../api-types.ts";
import { failureOf, get, post } from "../api-client.ts";
import { badge, empty, heading, table, toast } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { exactTime, period, timeFromNow } from "../time.ts";

export function schedulesView(): Child[] {
  const render = (schedules: Schedule[], reload: () => Promise<void>): Child[] => [
    schedules.length > 0
      ? table(
          "schedules",
          ["Action", "Runs", "Queue", "Next run", ""],
          schedules.map((each) => row(each, reload)),
        )
      : empty("Nothing recurs", "Give an action task.frequency or task.cron, and it is listed here."),
  ];
  return [heading("Schedules"), pollingView(() => get<Schedule[]>(["schedules"]), render)];
}

function row(schedule: Schedule, reload: () => Promise<void>): Child[] {
  const { action, queue, frequency, cron, timezone } = schedule;
  // A recurring action runs in no tenant.
  const history = linkTo("jobs", undefined, { action, tenant: undefined });
  return [
    h("a", { href: linkTo("actions", action), "data-key": action }, h("code", {}, action)),
    frequency ? `Every ${period(frequency)}` : h("span", {}, h("code", {}, cron), h("small", {}, timezone)),
    queue,
    nextRunOf(schedule),
    h(
      "span",
      { class: "row-actions" },
      h("a", { href: history, "data-key": `jobs of ${action}` }, "Its jobs"),
      pauseButton(schedule, reload),
    ),
  ];
}

function nextRunOf({ paused, nextRun }: Schedule): HTMLElement {
  if (paused) return badge("paused", "delayed");
  if (nextRun === undefined) return h("span", { class: "quiet" }, "When workers start");
  return h("span", {}, timeFromNow(nextRun), h("small", {}, exactTime(nextRun)));
}

function pauseButton({ action, paused }: Schedule, reload: () => Promise<void>): HTMLElement {
  const verb = paused ? "Resume" : "Pause";
  async function click(): Promise<void> {
    await post(["schedules", action, verb.toLowerCase()]).then(
      () => toast(`${verb}d ${action} on every node.`),
      (thrown) => toast(failureOf(thrown).message),
    );
    await reload();
  }
  return h(
    "button",
    { type: "button", "data-key": `pause ${action}`, "aria-label": `${verb} ${action}`, click },
    verb,
  );
}
