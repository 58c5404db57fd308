import { JOB_STATES, type Queue } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { heading, table } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";

export function queuesView(): Child[] {
  const render = (queues: Queue[]): Child[] => [totals(queues), queueTable(queues)];
  return [heading("Queues"), pollingView(() => get<Queue[]>(["queues"]), render)];
}

function totals(queues: Queue[]): HTMLElement {
  const cards = JOB_STATES.map((state) => {
    const total = queues.reduce((sum, queue) => sum + queue[state], 0);
    const href = linkTo("jobs", undefined, { state });
    return h("a", { class: "card", href, "data-key": state }, h("small", {}, state), count(total, state));
  });
  return h("div", { class: "totals" }, ...cards);
}

function queueTable(queues: Queue[]): HTMLElement {
  const rows = queues.map((queue) => [
    h("code", {}, queue.name),
    ...JOB_STATES.map((state) => count(queue[state], state)),
  ]);
  return table("queues", ["Queue", ...JOB_STATES], rows);
}

function count(jobs: number, state: string): HTMLElement {
  return h("span", { class: `count ${jobs === 0 ? "none" : state}` }, jobs.toLocaleString("en"));
}
