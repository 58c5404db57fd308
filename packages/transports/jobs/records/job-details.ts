import { MASK } from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { type Payload, readPayload } from "../payloads/payload.ts";
import { scrubbedJson } from "../payloads/result.ts";
import type { Queues } from "../queues/queues.ts";
import { describeSteps, type StepDetails } from "../steps/step-info.ts";
import { describeJob, type JobInfo } from "./job-info.ts";

/** A job with its inputs and its times. */
export interface JobDetails extends JobInfo, StepDetails {
  queue: string;
  /**
   * As JSON and with secrets masked.
   *
   * All of it is masked if this process cannot tell where they are.
   */
  params: unknown;
  enqueuedAt: Date;
  /** Of its last attempt. */
  startedAt: Date | undefined;
  endedAt: Date | undefined;
  /** Set while it is delayed, which it also is before a retry. */
  nextRun?: Date;
}

/** Undefined if the job does not exist. */
export async function detailsOf(
  host: JobHost,
  queues: Queues,
  queue: string,
  id: string,
): Promise<JobDetails | undefined> {
  const found = await queues.store.find(queue, id);
  const stored = found && (await queues.named(queue).getJob(id));
  if (!stored) return undefined;
  const job = describeJob(found, host.atRest);
  const { data, timestamp, processedOn, finishedOn } = stored;
  return {
    ...job,
    queue,
    params: printableParams(host, job.action, data),
    enqueuedAt: new Date(timestamp),
    startedAt: processedOn ? new Date(processedOn) : undefined,
    endedAt: finishedOn ? new Date(finishedOn) : undefined,
    ...(job.state === "delayed" && found.dueAt !== null && { nextRun: new Date(found.dueAt) }),
    ...(await describeSteps(host, job)),
  };
}

function printableParams({ registry, pipeline, cipher }: JobHost, name: string, payload: Payload): unknown {
  try {
    const { params, secrets } = readPayload(payload, cipher);
    const action = registry.get(name);
    if (!action || ("sealed" in payload && !secrets)) return MASK;
    // Never dispatched. It knows the secrets as the job's own call does.
    const call = pipeline.open(action, { type: "task" }, {});
    call.given = params;
    call.passedSecrets = secrets;
    return JSON.parse(scrubbedJson(call, action.inputs.redact(params)));
  } catch {
    return MASK; // It was encrypted with another secret, or a newer version wrote it.
  }
}
