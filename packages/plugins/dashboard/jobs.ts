import { z } from "zod";
import { api, ErrorType, type JobDetails, TypedError } from "../../app/public.ts";
import { signal } from "../../workflow/index.ts";
import { JOB_STATES, type Job, type JobPage, type JobRow, type Queue, type Schedule } from "./api-types.ts";
import type { EndpointContext } from "./endpoint-context.ts";
import { readParams } from "./params.ts";

const MAX_SUMMARY_LENGTH = 160;
const PAGE_SIZE = 25;

const filterSchema = z.object({
  state: z.enum(JOB_STATES).optional(),
  action: z.string().optional(),
  before: z.string().optional(),
});

export function queues(): Promise<Queue[]> {
  return api.jobs.queues();
}

export async function schedules(): Promise<Schedule[]> {
  return (await api.jobs.schedules()).map((each) => ({ ...each, nextRun: each.nextRun?.getTime() }));
}

export const pause = (context: EndpointContext): Promise<object> => pauseOrResume("pause", context);
export const resume = (context: EndpointContext): Promise<object> => pauseOrResume("resume", context);

async function pauseOrResume(
  verb: "pause" | "resume",
  { params: { name = "" }, connection }: EndpointContext,
): Promise<object> {
  await api.jobs[`${verb}Schedule`](name);
  connection?.log.info(
    { schedule: name, ip: connection.ip },
    `The dashboard was asked to ${verb} a schedule`,
  );
  return {};
}

export async function jobs({ request }: EndpointContext): Promise<JobPage> {
  const wanted = filterSchema.safeParse(Object.fromEntries(new URL(request.url).searchParams));
  if (!wanted.success) {
    throw new TypedError({ type: ErrorType.VALIDATION, message: z.prettifyError(wanted.error) });
  }
  const found = await api.jobs.list({ ...wanted.data, limit: PAGE_SIZE + 1 });
  const page = found.slice(0, PAGE_SIZE);
  const rows: JobRow[] = [];
  // One at a time, since the workers need the same connections.
  for (const { id } of page) {
    const details = await api.jobs.inspect(id);
    if (details) rows.push(toRow(details));
  }
  return { jobs: rows, next: found.length > PAGE_SIZE ? page.at(-1)?.id : undefined };
}

export async function job({ params: { id = "" } }: EndpointContext): Promise<Job> {
  const details = await api.jobs.inspect(id);
  if (!details) {
    const message = "There is no such job. One is removed some time after it ends.";
    throw new TypedError({ type: ErrorType.NOT_FOUND, message });
  }
  const { startedAt, endedAt } = details;
  const steps = (details.steps ?? []).map(({ startedAt, endedAt, until, ...step }) => ({
    ...{ ...step, startedAt: startedAt.getTime(), until: until?.getTime() },
    durationMs: endedAt && endedAt.getTime() - startedAt.getTime(),
  }));
  return {
    ...details,
    ...timesOf(details),
    startedAt: startedAt?.getTime(),
    endedAt: endedAt?.getTime(),
    steps,
  };
}

export async function sendSignal({
  request,
  params: { id = "" },
  connection,
}: EndpointContext): Promise<object> {
  const given = await readParams(request);
  const name = Reflect.get(given, "name");
  await signal(id, name, Reflect.get(given, "value"));
  connection?.log.info(
    { jobId: id, signal: name, ip: connection.ip },
    "The dashboard was asked to signal a job",
  );
  return {};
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

function timesOf(details: JobDetails): Pick<JobRow, "enqueuedAt" | "durationMs" | "nextRun"> {
  const { state, enqueuedAt, startedAt, endedAt, nextRun } = details;
  // A job that was cancelled while it waited for a retry ended long after its attempt did.
  const hasRun = startedAt && endedAt && (state === "completed" || state === "failed");
  const durationMs = hasRun ? endedAt.getTime() - startedAt.getTime() : undefined;
  return { enqueuedAt: enqueuedAt.getTime(), durationMs, nextRun: nextRun?.getTime() };
}

function toRow(details: JobDetails): JobRow {
  const { id, action, state, attempts, error, params } = details;
  // The message of an unexpected error refers to the id.
  const request =
    error?.type === ErrorType.INTERNAL && error.requestId ? ` (request ${error.requestId})` : "";
  const text =
    error && state === "failed" ? `${error.type}${request}: ${error.message}` : JSON.stringify(params);
  const summary = text.length > MAX_SUMMARY_LENGTH ? `${text.slice(0, MAX_SUMMARY_LENGTH)}…` : text;
  return { id, action, state, attempts, ...timesOf(details), summary };
}
