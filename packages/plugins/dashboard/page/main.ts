import type { Overview } from "../api-types.ts";
import { failureOf, get } from "./api-client.ts";
import { empty, skeleton } from "./components.ts";
import { type Child, requireElement, setChildren } from "./dom.ts";
import { currentLocation } from "./location.ts";
import { renderNavBar } from "./nav-bar.ts";
import { updateRelativeTimes } from "./time.ts";
import { actionsView } from "./views/actions.ts";
import { callView } from "./views/call.ts";
import { callsView } from "./views/calls.ts";
import { inboxView } from "./views/inbox.ts";
import { jobView } from "./views/job.ts";
import { jobsView } from "./views/jobs.ts";
import { mailView } from "./views/mail.ts";
import { overviewView } from "./views/overview.ts";
import { queuesView } from "./views/queues.ts";
import { schedulesView } from "./views/schedules.ts";
import { signInView } from "./views/sign-in.ts";

const main = requireElement("main");
let overview: Overview | undefined;
/** Aborts when the visitor leaves the current view. */
let viewController = new AbortController();

async function loadOverview(): Promise<void> {
  overview = await get<Overview>(["overview"], { tenant: undefined });
  renderNavBar(overview);
}

/** An action may have signed its caller in or out, or made a tenant. The next request reports any failure. */
function afterRun(): void {
  loadOverview().catch(() => {});
}

function viewOf({ actions, recordsCalls }: Overview): Child[] {
  const { section, item, query } = currentLocation();
  if (section === "overview") return overviewView();
  if (section === "calls") return item ? callView(item) : callsView(recordsCalls, query);
  if (section === "actions")
    return actionsView(actions, item, { viewSignal: viewController.signal, afterRun });
  if (section === "jobs") return item ? jobView(item) : jobsView(actions, query);
  if (section === "queues") return queuesView();
  if (section === "schedules") return schedulesView();
  if (section === "inbox") return item ? mailView(item) : inboxView();
  return [empty("There is no such page", "Choose a section above.")];
}

function render(): void {
  if (!overview) return;
  viewController.abort();
  viewController = new AbortController();
  const hadFocus = main.contains(document.activeElement);
  renderNavBar(overview);
  setChildren(main, ...viewOf(overview));
  if (hadFocus && !main.contains(document.activeElement)) main.focus();
  const { section, item } = currentLocation();
  document.title = `${(section !== "calls" && section !== "inbox" && item) || section.charAt(0).toUpperCase() + section.slice(1)} · Dashboard`;
}

async function start(): Promise<void> {
  setChildren(main, skeleton());
  try {
    await loadOverview();
    render();
  } catch (thrown) {
    setChildren(main, signInView(failureOf(thrown), start));
  }
}

addEventListener("hashchange", render);
setInterval(updateRelativeTimes, 1000);
void start();
