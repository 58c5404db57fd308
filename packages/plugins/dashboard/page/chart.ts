import { type Child, h, setChildren, svg } from "./dom.ts";

const HEIGHT = 100;
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const clockWithSeconds = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

interface Series {
  name: string;
  /** The class that gives its color. */
  tone: "accent" | "info" | "warning" | "danger" | "neutral";
  /** One for each time. Undefined leaves a gap. */
  values: (number | undefined)[];
}

export interface Chart {
  title: string;
  /** The figure beside the title, and what it is. */
  figure: string;
  caption: string;
  /** Bars are stacked. */
  kind: "bars" | "lines";
  series: Series[];
  format(value: number): string;
}

export function chart(times: number[], { title, figure, caption, kind, series, format }: Chart): HTMLElement {
  const heights = times.map((_, index) => {
    const values = series.map((each) => each.values[index] ?? 0);
    return kind === "bars" ? values.reduce((sum, value) => sum + value) : Math.max(...values);
  });
  const top = roundUp(Math.max(...heights));
  const y = (value: number): number => HEIGHT - (value / top) * HEIGHT;
  const paths = series.map(({ tone, values }, at) =>
    svg("path", {
      class: `${kind} ${tone}`,
      d: kind === "bars" ? barsPath(values, series.slice(0, at), y) : linePath(values, y),
    }),
  );
  const dots = series.map(({ tone, values }) =>
    svg("path", { class: `lines dots ${tone}`, d: linePath(isolated(values), y) }),
  );
  const cursor = svg("rect", { class: "cursor", width: "0", height: String(HEIGHT) });
  const label = `${title}: ${figure} ${caption}`;
  const box = { viewBox: `0 0 ${times.length} ${HEIGHT}`, preserveAspectRatio: "none" };
  const plot = svg("svg", { ...box, role: "img", "aria-label": label }, cursor, ...paths.reverse());
  if (kind === "lines") plot.append(...dots.reverse());

  const legend = h("div", { class: "legend" });
  function showValuesAt(index: number | undefined): void {
    cursor.setAttribute("x", String(index ?? 0));
    cursor.setAttribute("width", index === undefined ? "0" : "1");
    const items = series.map(({ name, tone, values }): Child => {
      const value = index === undefined ? undefined : values[index];
      return h("span", { class: tone }, name, value !== undefined && h("b", {}, format(value)));
    });
    setChildren(legend, ...items, index !== undefined && clockWithSeconds.format(times[index]));
  }
  const point = ({ clientX }: PointerEvent): void => {
    const { left, width } = plot.getBoundingClientRect();
    showValuesAt(
      Math.max(0, Math.min(Math.floor(((clientX - left) / width) * times.length), times.length - 1)),
    );
  };
  plot.addEventListener("pointermove", point);
  plot.addEventListener("pointerdown", point);
  plot.addEventListener("mouseleave", () => showValuesAt(undefined));
  showValuesAt(undefined);

  const axis = (name: string, labels: string[]): Child =>
    h("div", { class: name, "aria-hidden": "true" }, ...labels.map((text) => h("span", {}, text)));
  return h(
    "section",
    { class: "card chart", "aria-label": title },
    h("h3", {}, title),
    h("p", {}, h("strong", {}, figure), h("span", { class: "quiet" }, caption)),
    h(
      "div",
      { class: "plot" },
      axis("values", [format(top), format(top / 2), "0"]),
      plot,
      axis("times", [clock.format(times[0]), clock.format(times[times.length >> 1]), "now"]),
    ),
    legend,
  );
}

/** A round number whose half is whole. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return unit * ([unit > 1 ? 1 : 2, 2, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

function barsPath(values: Series["values"], below: Series[], y: (value: number) => number): string {
  const bars = values.map((value, index) => {
    const base = below.reduce((sum, each) => sum + (each.values[index] ?? 0), 0);
    return value ? `M${index + 0.1} ${y(base)}V${y(base + value)}h0.8V${y(base)}z` : "";
  });
  return bars.join("");
}

/** The values with no neighbor. Each becomes a line of no length, which its round cap shows as a dot. */
function isolated(values: Series["values"]): Series["values"] {
  return values.map((value, index) =>
    (values[index - 1] ?? values[index + 1]) === undefined ? value : undefined,
  );
}

function linePath(values: Series["values"], y: (value: number) => number): string {
  const steps = values.map((value, index) =>
    value === undefined ? "" : `${values[index - 1] === undefined ? "M" : "L"}${index + 0.5} ${y(value)}h0`,
  );
  return steps.join("");
}
