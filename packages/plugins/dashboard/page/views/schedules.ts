import type { Schedule } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { empty, heading, table } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { exactTime, period, timeFromNow } from "../time.ts";

export function schedulesView(): Child[] {
  const render = (schedules: Schedule[]): Child[] => [
    schedules.length > 0
      ? table("schedules", ["Action", "Runs", "Queue", "Next run", ""], schedules.map(row))
      : empty("Nothing recurs", "Give an action task.frequency or task.cron, and it is listed here."),
  ];
  return [heading("Schedules"), pollingView(() => get<Schedule[]>(["schedules"]), render)];
}

function row({ action, queue, frequency, cron, timezone, nextRun }: Schedule): Child[] {
  // A recurring action runs in no tenant.
  const history = linkTo("jobs", undefined, { action, tenant: undefined });
  return [
    h("a", { href: linkTo("actions", action), "data-key": action }, h("code", {}, action)),
    frequency ? `Every ${period(frequency)}` : h("span", {}, h("code", {}, cron), h("small", {}, timezone)),
    queue,
    nextRun === undefined
      ? h("span", { class: "quiet" }, "When workers start")
      : h("span", {}, timeFromNow(nextRun), h("small", {}, exactTime(nextRun))),
    h("a", { href: history, "data-key": `jobs of ${action}` }, "Its jobs"),
  ];
}
