import type { TaskOptions } from "../../../core/index.ts";
import { type Entry, object, quote } from "../code/literals.ts";
import { badRequest } from "./bad-request.ts";
import type { Field } from "./fields.ts";
import type { Request } from "./plan.ts";

const UNITS: Record<string, number[]> = {
  s: [1000],
  m: [60, 1000],
  h: [60, 60, 1000],
  d: [24, 60, 60, 1000],
};

/** A task's options, and the same as code. */
export function readSchedule(
  request: Request,
  fields: readonly Field[],
): { options: TaskOptions; code: string } {
  const { every, cron, timezone, queue = "default" } = request;
  if (every !== undefined && cron !== undefined) throw badRequest("Give --every or --cron, not both.");
  if (timezone !== undefined && cron === undefined)
    throw badRequest("--timezone has no effect without --cron.");
  for (const { name, type, isOptional } of fields) {
    if (type === "file")
      throw badRequest(`A job cannot store the file "${name}". Pass its path: ${name}:string.`);
    if ((every ?? cron) !== undefined && !isOptional) {
      throw badRequest(
        `A recurring task runs with no inputs, so "${name}" must be optional. End it with "?".`,
      );
    }
  }
  const texts = { queue, ...(cron !== undefined && { cron }), ...(timezone !== undefined && { timezone }) };
  const entries = Object.entries(texts).map(([key, text]): Entry => [key, quote(text)]);
  if (every === undefined) return { options: texts, code: object(entries) };
  const factors = readInterval(every);
  return {
    options: { ...texts, frequency: factors.reduce((product, factor) => product * factor) },
    code: object([...entries, ["frequency", factors.join(" * ")]]),
  };
}

/** Milliseconds as factors, which read better than their product. */
function readInterval(text: string): number[] {
  const [, count, unit = ""] = /^([1-9]\d{0,4})([smhd])$/.exec(text) ?? [];
  const factors = UNITS[unit];
  if (!factors) throw badRequest("--every takes a whole number and a unit, such as 30s, 5m, 2h or 1d.");
  return count === "1" ? factors : [Number(count), ...factors];
}
