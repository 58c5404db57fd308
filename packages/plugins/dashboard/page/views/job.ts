import type { Job } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { badge, factList, failureNotice, heading, panel } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { json } from "../json.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { duration, exactTime } from "../time.ts";
import { jobButton } from "./job-button.ts";
import { signalForms, stepsTable } from "./job-steps.ts";

export function jobView(id: string): Child[] {
  const drawSignalForms = signalForms(id);
  const details = pollingView(
    () => get<Job>(["jobs", id]),
    (job, reload) => [
      heading(job.action, badge(job.state), h("span", { class: "far" }, jobButton(job, reload))),
      job.error && job.state !== "cancelled" && failureNotice(job.error),
      facts(job),
      ...drawSignalForms(job.steps, reload),
      stepsTable(job.steps),
      value("Inputs", job.params),
      value("Progress", job.progress),
      value("Result", job.result),
    ],
  );
  return [h("a", { class: "back", href: linkTo("jobs") }, "← All jobs"), details];
}

function facts({
  id,
  queue,
  attempts,
  enqueuedAt,
  startedAt,
  endedAt,
  durationMs,
  nextRun,
  unusedSignals,
}: Job): HTMLElement {
  const time = (at: number | undefined): string => (at === undefined ? "–" : exactTime(at));
  return factList({
    Id: id,
    Queue: queue,
    Attempts: String(attempts),
    Enqueued: time(enqueuedAt),
    Started: time(startedAt),
    Ended: time(endedAt),
    Duration: durationMs !== undefined && duration(durationMs),
    "Next run": nextRun !== undefined && exactTime(nextRun),
    "Signals not waited for": unusedSignals?.join(", "),
  });
}

function value(title: string, content: unknown): Child {
  return content !== undefined && panel(title, json(content));
}
