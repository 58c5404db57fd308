import { z } from "zod";
import { api, ErrorType, type JobDetails, TypedError } from "../../app/public.ts";
import { JOB_STATES, type Job, type JobRow, MAX_JOBS, type Queue, type Schedule } from "./api-types.ts";
import type { EndpointContext } from "./endpoint-context.ts";

const MAX_SUMMARY_LENGTH = 160;

const filterSchema = z.object({
  state: z.enum(JOB_STATES).optional(),
  action: z.string().optional(),
  limit: z.coerce.number().int().min(1).max(MAX_JOBS).optional(),
});

export function queues(): Promise<Queue[]> {
  return api.jobs.queues();
}

export async function schedules(): Promise<Schedule[]> {
  return (await api.jobs.schedules()).map((each) => ({ ...each, nextRun: each.nextRun?.getTime() }));
}

export async function jobs({ request }: EndpointContext): Promise<JobRow[]> {
  const wanted = filterSchema.safeParse(Object.fromEntries(new URL(request.url).searchParams));
  if (!wanted.success) {
    throw new TypedError({ type: ErrorType.VALIDATION, message: z.prettifyError(wanted.error) });
  }
  const rows: JobRow[] = [];
  // One at a time, since the workers need the same connections.
  for (const { id } of await api.jobs.list(wanted.data)) {
    const details = await api.jobs.inspect(id);
    if (details) rows.push(toRow(details));
  }
  return rows;
}

export async function job({ params: { id = "" } }: EndpointContext): Promise<Job> {
  const details = await api.jobs.inspect(id);
  if (!details) {
    const message = "There is no such job. One is removed some time after it ends.";
    throw new TypedError({ type: ErrorType.NOT_FOUND, message });
  }
  const { enqueuedAt, startedAt, endedAt } = details;
  const times = { enqueuedAt: enqueuedAt.getTime(), startedAt: startedAt?.getTime() };
  return { ...details, ...times, endedAt: endedAt?.getTime() };
}

export const retry = (context: EndpointContext): Promise<object> => retryOrCancel("retry", context);
export const cancel = (context: EndpointContext): Promise<object> => retryOrCancel("cancel", context);

async function retryOrCancel(
  verb: "retry" | "cancel",
  { params: { id = "" }, connection }: EndpointContext,
): Promise<object> {
  const { state } = await api.jobs[verb](id);
  connection?.log.info({ jobId: id, ip: connection.ip }, `The dashboard was asked to ${verb} a job`);
  return { state };
}

function toRow({ id, action, state, attempts, enqueuedAt, error, params }: JobDetails): JobRow {
  const text = error && state === "failed" ? `${error.type}: ${error.message}` : JSON.stringify(params);
  const summary = text.length > MAX_SUMMARY_LENGTH ? `${text.slice(0, MAX_SUMMARY_LENGTH)}…` : text;
  return { id, action, state, attempts, enqueuedAt: enqueuedAt.getTime(), summary };
}
