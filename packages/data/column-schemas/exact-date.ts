const MAX_DATE_MS = 8.64e15;

/**
 * A `Date` holds milliseconds, where Postgres holds microseconds and infinity. This one keeps the full text
 * too, and returns it to JSON and to Drizzle, which both call `toISOString`.
 */
class ExactDate extends Date {
  readonly #text: string;
  readonly #time: number;

  constructor(time: number, text: string) {
    super(time);
    this.#text = text;
    this.#time = time;
  }

  override toISOString(): string {
    return this.getTime() === this.#time ? this.#text : super.toISOString();
  }
}

const TIMESTAMP_PATTERN =
  /^(\d{4,6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?:Z|([+-])(\d\d):?(\d\d)?:?(\d\d)?)?)?( BC)?$/;

/** Reads a date or timestamp as Postgres or ISO 8601 writes it. One without an offset is in UTC. */
export function exactDate(text: string): Date {
  if (text.endsWith("infinity"))
    return new ExactDate(text.startsWith("-") ? -MAX_DATE_MS : MAX_DATE_MS, text);
  const parts = TIMESTAMP_PATTERN.exec(text);
  if (!parts) return new Date(Number.NaN);
  const at = (index: number): number => Number(parts[index] ?? 0);
  const fraction = (parts[7] ?? "").padEnd(6, "0");
  const offset = (parts[8] === "-" ? -1 : 1) * (at(9) * 3600 + at(10) * 60 + at(11));
  // Set in steps, since the constructor takes the years up to 99 for the 1900s.
  const date = new Date(0);
  date.setUTCFullYear(parts[12] ? 1 - at(1) : at(1), at(2) - 1, at(3));
  date.setUTCHours(at(4), at(5), at(6) - offset, Number(fraction.slice(0, 3)));
  const microseconds = fraction.slice(3, 6);
  if (microseconds === "000" || Number.isNaN(date.getTime())) return date;
  return new ExactDate(date.getTime(), date.toISOString().replace("Z", `${microseconds}Z`));
}
