import { didYouMean, ErrorType, TypedError } from "../../../core/index.ts";
import { JOB_STATES, type JobRecords } from "../../../transports/jobs/index.ts";
import type { Invocation } from "../../invocation.ts";
import { UsageError } from "../../usage.ts";

interface Filter {
  state?: string;
  action?: string;
  limit?: number;
}

async function openJobs(invocation: Invocation): Promise<JobRecords> {
  return (await invocation.open("openStores")).jobs.records;
}

export async function list(invocation: Invocation, { state: word, action, limit }: Filter): Promise<void> {
  const state = JOB_STATES.find((each) => each === word);
  if (word !== undefined && !state) {
    throw new UsageError(`--state takes one of ${JOB_STATES.join(", ")}.${didYouMean(word, JOB_STATES)}`);
  }
  const jobs = await openJobs(invocation);
  await invocation.output.result(await invocation.inTenant(() => jobs.list({ state, action, limit })));
}

export async function show(invocation: Invocation, id: string): Promise<void> {
  const { records, steps } = (await invocation.open("openStores")).jobs;
  const job = await records.get(id);
  if (job) return invocation.output.result({ ...job, ...(await steps.describe(job)) });
  const message = `There is no job ${JSON.stringify(id.slice(0, 100))}. See \`nuncio jobs list\`.`;
  throw new TypedError({ type: ErrorType.NOT_FOUND, message });
}

export async function wait(invocation: Invocation, id: string, timeout: number | undefined): Promise<void> {
  const job = await (await openJobs(invocation)).wait(id, { timeout });
  if (job.state !== "completed") invocation.exitCode = 1;
  await invocation.output.result(job);
}

export async function cancel(invocation: Invocation, id: string): Promise<void> {
  await invocation.output.result(await (await openJobs(invocation)).cancel(id));
}

export async function retry(invocation: Invocation, id: string): Promise<void> {
  await invocation.output.result(await (await openJobs(invocation)).retry(id));
}

export async function signal(invocation: Invocation, id: string, name: string, json?: string): Promise<void> {
  let value: unknown;
  try {
    value = json === undefined ? undefined : JSON.parse(json);
  } catch {
    throw new UsageError(`A signal's value is JSON, such as '{"approved":true}' or '"text"'.`);
  }
  const { steps } = (await invocation.open("openStores")).jobs;
  await steps.signals.send(id, name, value);
  await invocation.output.result({ id, signal: name });
}
