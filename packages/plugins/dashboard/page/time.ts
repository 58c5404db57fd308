import { h } from "./dom.ts";

const UNITS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
  ["second", 1000],
] as const;

const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });
const exact = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long" });

export function exactTime(at: number): string {
  return exact.format(at);
}

/** Such as "3 minutes ago". `updateRelativeTimes` keeps it up to date. */
export function timeFromNow(at: number): HTMLElement {
  return h("time", { datetime: new Date(at).toISOString(), title: exactTime(at) }, fromNow(at));
}

export function updateRelativeTimes(): void {
  for (const time of document.querySelectorAll("time")) time.textContent = fromNow(Date.parse(time.dateTime));
}

function fromNow(at: number): string {
  const distance = at - Date.now();
  const [unit, size] = UNITS.find(([, size]) => Math.abs(distance) >= size) ?? ["second", 1000];
  return relative.format(Math.round(distance / size), unit);
}

/** In the largest unit that gives a whole number. */
export function period(milliseconds: number): string {
  const [unit, size] = UNITS.find(([, size]) => milliseconds % size === 0) ?? ["millisecond", 1];
  return milliseconds === size ? unit : `${milliseconds / size} ${unit}s`;
}

const DURATION_UNITS = [
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
] as const;

/** Such as "0.42 ms", "135 ms" or "1.5 s". A dash for none. */
export function duration(milliseconds: number | undefined): string {
  if (milliseconds === undefined) return "–";
  const [unit, size] = DURATION_UNITS.find(([, size]) => milliseconds >= size) ?? ["ms", 1];
  const value = milliseconds / size;
  return `${value < 10 ? Number(value.toPrecision(2)) : Math.round(value)} ${unit}`;
}
