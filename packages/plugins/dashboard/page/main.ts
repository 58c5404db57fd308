import type { Overview } from "../wire.ts";
import { drawBar } from "./bar.ts";
import { type Child, fill, part } from "./dom.ts";
import { empty, skeleton } from "./parts.ts";
import { currentPlace } from "./place.ts";
import { failureOf, get } from "./server.ts";
import { renewTimes } from "./time.ts";
import { actionsView } from "./views/actions.ts";
import { gateView } from "./views/gate.ts";
import { jobView } from "./views/job.ts";
import { jobsView } from "./views/jobs.ts";
import { queuesView } from "./views/queues.ts";
import { schedulesView } from "./views/schedules.ts";

const main = part("main");
let overview: Overview | undefined;
/** Aborts when the visitor leaves the current view. */
let visit = new AbortController();

async function loadOverview(): Promise<void> {
  overview = await get<Overview>(["overview"], { tenant: undefined });
  drawBar(overview);
}

/** An action may have signed its caller in or out, or made a tenant. The next request reports any failure. */
function afterRun(): void {
  loadOverview().catch(() => {});
}

function viewOf({ actions }: Overview): Child[] {
  const { section, item, query } = currentPlace();
  if (section === "actions") return actionsView(actions, item, { left: visit.signal, afterRun });
  if (section === "jobs") return item ? jobView(item) : jobsView(actions, query);
  if (section === "queues") return queuesView();
  if (section === "schedules") return schedulesView();
  return [empty("There is no such page", "Choose a section above.")];
}

function draw(): void {
  if (!overview) return;
  visit.abort();
  visit = new AbortController();
  const hadFocus = main.contains(document.activeElement);
  drawBar(overview);
  fill(main, ...viewOf(overview));
  if (hadFocus && !main.contains(document.activeElement)) main.focus();
  const { section, item } = currentPlace();
  document.title = `${item ?? section.charAt(0).toUpperCase() + section.slice(1)} · Dashboard`;
}

async function start(): Promise<void> {
  fill(main, skeleton());
  try {
    await loadOverview();
    draw();
  } catch (thrown) {
    fill(main, gateView(failureOf(thrown), start));
  }
}

addEventListener("hashchange", draw);
setInterval(renewTimes, 1000);
void start();
