import { type Charts, INTERVAL_MS } from "../../api-types.ts";
import { get } from "../api-client.ts";
import { type Chart, chart } from "../chart.ts";
import { counted, failureNotice, heading, table } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { linkTo } from "../location.ts";
import { pollingView } from "../polling-view.ts";
import { duration } from "../time.ts";

const POINTS_PER_MINUTE = 60_000 / INTERVAL_MS;
const MIN_MINUTES = 3;

const compact = new Intl.NumberFormat("en", { notation: "compact" }).format;
const percent = new Intl.NumberFormat("en", { style: "percent", maximumSignificantDigits: 2 }).format;

export function overviewView(): Child[] {
  return [
    pollingView(
      () => get<Charts>(["charts"], { tenant: undefined }),
      (data) => render(fromFirstData(data)),
    ),
  ];
}

/** Leaves out the empty minutes at the start, so that the data of a new process is not squeezed into a corner. */
function fromFirstData(data: Charts): Charts {
  const first = data.points.findIndex(
    ({ calls, queue }) => queue || calls.ok + calls.clientError + calls.serverError > 0,
  );
  const minutes = first === -1 ? 0 : Math.ceil((data.points.length - first) / POINTS_PER_MINUTE);
  return { ...data, points: data.points.slice(-Math.max(minutes, MIN_MINUTES) * POINTS_PER_MINUTE) };
}

function render(data: Charts): Child[] {
  const span = `The last ${data.points.length / POINTS_PER_MINUTE} minutes, in steps of ${INTERVAL_MS / 1000} seconds`;
  const times = data.points.map(({ at }) => at);
  const subheading = (title: string, whose: string): Child =>
    h("div", { class: "heading" }, h("h2", {}, title), h("span", { class: "quiet" }, whose));
  const group = (title: string, whose: string, charts: Chart[]): Child[] => [
    subheading(title, whose),
    h("div", { class: "charts" }, ...charts.map((each) => chart(times, each))),
  ];
  const whose = data.processes
    ? `This node's group of ${counted(data.processes, "process", "processes")}`
    : "This process only";
  return [
    heading("Overview", h("span", { class: "quiet" }, span)),
    ...group("Calls", whose, callCharts(data)),
    ...(data.live.length > 0 ? [subheading("Live actions", whose), liveTable(data)] : []),
    ...group("Jobs", "The whole queue, on all nodes", jobCharts(data)),
    !data.queue && failureNotice({ type: "UNAVAILABLE", message: "The job queue does not answer." }),
  ];
}

function liveTable({ live }: Charts): HTMLElement {
  const rows = live.map(({ action, subscribers, reruns }) => [
    h("a", { href: linkTo("actions", action), "data-key": `live ${action}` }, h("code", {}, action)),
    subscribers.toLocaleString("en"),
    reruns.toLocaleString("en"),
  ]);
  return table("live", ["Action", "Subscribers", "Re-runs since the start"], rows);
}

function callCharts({ calls, points }: Charts): Chart[] {
  const of = (name: keyof typeof calls) => points.map((point) => point.calls[name]);
  const errors = calls.clientError + calls.serverError;
  const total = calls.ok + errors;
  const totals = points.map(({ calls }) => calls.ok + calls.clientError + calls.serverError);
  return [
    {
      title: "Calls",
      figure: total.toLocaleString("en"),
      caption: "in all",
      kind: "bars",
      series: [{ name: "Calls and job attempts", tone: "accent", values: totals }],
      format: compact,
    },
    {
      title: "Errors",
      figure: errors.toLocaleString("en"),
      caption: total > 0 ? `${percent(errors / total)} of calls` : "in all",
      kind: "bars",
      series: [
        { name: "Server", tone: "danger", values: of("serverError") },
        { name: "Client", tone: "warning", values: of("clientError") },
      ],
      format: compact,
    },
    {
      title: "Latency",
      figure: duration(calls.p95),
      caption: calls.p50 === undefined ? "no calls yet" : `p95, and ${duration(calls.p50)} median`,
      kind: "lines",
      series: [
        { name: "p95", tone: "info", values: of("p95") },
        { name: "Median", tone: "accent", values: of("p50") },
      ],
      format: duration,
    },
  ];
}

function jobCharts({ queue, points }: Charts): Chart[] {
  const of = (name: keyof NonNullable<typeof queue>) => points.map((point) => point.queue?.[name]);
  return [
    {
      title: "Queue depth",
      figure: queue?.waiting.toLocaleString("en") ?? "–",
      caption: "waiting now",
      kind: "lines",
      series: [
        { name: "Waiting", tone: "info", values: of("waiting") },
        { name: "Delayed", tone: "warning", values: of("delayed") },
      ],
      format: compact,
    },
    {
      title: "Waiting time",
      figure: duration(queue?.waitMs),
      caption: "of the next job",
      kind: "lines",
      series: [{ name: "In the slowest queue", tone: "info", values: of("waitMs") }],
      format: duration,
    },
    {
      title: "Workers",
      figure: queue ? `${queue.active} of ${queue.concurrency}` : "–",
      caption: queue ? `busy, in ${counted(queue.workers, "process", "processes")}` : "busy",
      kind: "lines",
      series: [
        { name: "Running jobs", tone: "accent", values: of("active") },
        { name: "Concurrency", tone: "neutral", values: of("concurrency") },
      ],
      format: compact,
    },
  ];
}
