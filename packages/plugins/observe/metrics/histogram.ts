interface Series {
  readonly labels: Record<string, string>;
  /** For each bound, the values up to it that are above the one before. The last is for `+Inf`. */
  readonly counts: number[];
  sum: number;
}

/** One level for each label. */
interface LabelNode {
  readonly children: Map<string, LabelNode>;
  series: Series | undefined;
}

interface Sample {
  metricName: string;
  labels: Record<string, string | number>;
  value: number;
}

/**
 * Reports to a registry as the library's histogram does. That one builds two strings for each value that it observes,
 * which is most of what metrics would add to a call.
 */
export class Histogram {
  readonly name: string;
  readonly type = "histogram";
  readonly #help: string;
  readonly labelNames: readonly string[];
  readonly #bounds: readonly number[];
  readonly #root: LabelNode = { children: new Map(), series: undefined };
  readonly #series: Series[] = [];

  constructor(name: string, help: string, labelNames: readonly string[], bounds: readonly number[]) {
    this.name = name;
    this.#help = help;
    this.labelNames = labelNames;
    this.#bounds = [...bounds, Number.POSITIVE_INFINITY];
  }

  observe(labelValues: readonly string[], value: number): void {
    let node = this.#root;
    for (const label of labelValues) {
      let child = node.children.get(label);
      if (!child) {
        child = { children: new Map(), series: undefined };
        node.children.set(label, child);
      }
      node = child;
    }
    node.series ??= this.#addSeries(labelValues);
    const { series } = node;
    let bucket = 0;
    while (value > (this.#bounds[bucket] ?? value)) bucket++;
    series.counts[bucket] = (series.counts[bucket] ?? 0) + 1;
    series.sum += value;
  }

  #addSeries(labelValues: readonly string[]): Series {
    const labels = Object.fromEntries(this.labelNames.map((name, at) => [name, labelValues[at] ?? ""]));
    const series = { labels, counts: this.#bounds.map(() => 0), sum: 0 };
    this.#series.push(series);
    return series;
  }

  async get(): Promise<{ name: string; help: string; type: string; aggregator: string; values: Sample[] }> {
    const { name } = this;
    const values = this.#series.flatMap(({ labels, counts, sum }): Sample[] => {
      let total = 0;
      const buckets = this.#bounds.map((bound, at) => {
        total += counts[at] ?? 0;
        const le = Number.isFinite(bound) ? bound : "+Inf";
        return { metricName: `${name}_bucket`, labels: { le, ...labels }, value: total };
      });
      return [
        ...buckets,
        { metricName: `${name}_sum`, labels: { ...labels }, value: sum },
        { metricName: `${name}_count`, labels: { ...labels }, value: total },
      ];
    });
    return { name, help: this.#help, type: "histogram", aggregator: "sum", values };
  }
}
