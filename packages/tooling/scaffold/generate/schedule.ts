import { badRequest, type TaskOptions } from "../../../core/index.ts";
import { type Entry, object, quote } from "../code/literals.ts";
import type { Field } from "./fields.ts";
import type { Request } from "./plan.ts";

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
  if (every !== undefined && !/^[1-9]\d{0,4}[smhd]$/.test(every)) {
    throw badRequest("--every takes a whole number and a unit, such as 30s, 5m, 2h or 1d.");
  }
  const texts = {
    queue,
    ...(every !== undefined && { frequency: every }),
    ...(cron !== undefined && { cron }),
    ...(timezone !== undefined && { timezone }),
  };
  const entries = Object.entries(texts).map(([key, text]): Entry => [key, quote(text)]);
  return { options: texts, code: object(entries) };
}
