import type { CallEvent, PluginHost } from "../../../app/public.ts";
import { type Charts, INTERVAL_MS, INTERVALS, type LiveFigures, type QueueSample } from "../api-types.ts";
import { severityOf } from "../outcome.ts";
import { CallCounter, type CallCounts, summarize } from "./call-counter.ts";
import { QueueSampler } from "./queue-sampler.ts";

interface Report {
  calls: CallCounts[];
  samples: QueueSample[];
  live: LiveFigures[];
}

/** The figures of the overview, for one process and its group. */
export class Monitor {
  readonly sampler: QueueSampler;
  readonly #host: PluginHost;
  readonly #counter = new CallCounter();
  readonly #gather: () => Promise<{ value: Report; isRunning: boolean }[] | undefined>;
  /** Whether each action is a stream, by its name. */
  readonly #isStream: Map<string, boolean>;

  constructor(host: PluginHost) {
    this.#host = host;
    this.sampler = new QueueSampler(Reflect.get(host, Symbol.for("nuncio.jobStats")));
    this.#gather = host.gather<Report>("dashboard:overview", (inherited) => this.#report(inherited));
    this.#isStream = new Map(
      host.registry
        .list()
        .map(({ name, run }) => [name, Reflect.get(run, Symbol.toStringTag) === "AsyncGeneratorFunction"]),
    );
  }

  onCall(event: CallEvent): void {
    const { connection, parent, durationMs } = event;
    const isStream = this.#isStream.get(connection.action);
    // An inner call is part of its caller's. What is not an action, such as this page's request, is not counted.
    if (isStream === undefined || (parent && this.#isStream.has(parent.action))) return;
    // Jobs and streams may rightly take minutes, which would hide how long callers wait.
    this.#counter.add(severityOf(event), isStream || connection.type === "task" ? undefined : durationMs);
  }

  async charts(): Promise<Charts> {
    const queue = await this.sampler.watch();
    const group = await this.#gather();
    const processes = group ?? [{ value: this.#report(undefined), isRunning: true }];
    const reports = processes.map(({ value }) => value);
    const live = processes.flatMap(({ value, isRunning }) => (isRunning ? value.live : ended(value.live)));
    const first = firstInterval();
    const counts = reports.flatMap(({ calls }) => calls);
    const byInterval = Map.groupBy(counts, ({ interval }) => interval);
    const samples = reports.flatMap((report) => report.samples).sort((a, b) => a.at - b.at);
    const lastSamples = new Map(samples.map((sample) => [Math.floor(sample.at / INTERVAL_MS), sample]));
    return {
      processes: group?.filter(({ isRunning }) => isRunning).length,
      calls: summarize(counts),
      queue,
      live: sumByAction(live),
      points: Array.from({ length: INTERVALS }, (_, index) => ({
        at: (first + index) * INTERVAL_MS,
        calls: summarize(byInterval.get(first + index) ?? []),
        queue: lastSamples.get(first + index),
      })),
    };
  }

  #report(inherited: Report | undefined): Report {
    const first = firstInterval();
    const calls = [...(inherited?.calls ?? []), ...this.#counter.counts];
    const samples = [...(inherited?.samples ?? []), ...this.sampler.samples];
    const live = Object.entries(this.#host.stats().live).map(([action, stats]) => ({ action, ...stats }));
    return {
      live: sumByAction([...live, ...ended(inherited?.live ?? [])]),
      calls: calls.filter(({ interval }) => interval >= first),
      samples: samples.filter(({ at }) => at >= first * INTERVAL_MS),
    };
  }
}

/** The re-runs of a process that has ended still count, but its subscribers are gone. */
function ended(figures: LiveFigures[]): LiveFigures[] {
  return figures.map((each) => ({ ...each, subscribers: 0 }));
}

function sumByAction(figures: LiveFigures[]): LiveFigures[] {
  return [...Map.groupBy(figures, ({ action }) => action)].map(([action, parts]) => ({
    action,
    subscribers: parts.reduce((sum, { subscribers }) => sum + subscribers, 0),
    reruns: parts.reduce((sum, { reruns }) => sum + reruns, 0),
  }));
}

function firstInterval(): number {
  return Math.floor(Date.now() / INTERVAL_MS) - INTERVALS + 1;
}
