import { MASK } from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { type Payload, readPayload } from "../payloads/payload.ts";
import { scrubbedJson } from "../payloads/result.ts";
import type { Queues } from "../queues/queues.ts";
import type { JobInfo } from "./job-info.ts";

/** A job with its inputs and its times. */
export interface JobDetails extends JobInfo {
  queue: string;
  /** As JSON and with secrets masked. All of it is masked if this process cannot tell where they are. */
  params: unknown;
  enqueuedAt: Date;
  /** Of its last attempt. */
  startedAt: Date | undefined;
  endedAt: Date | undefined;
}

/** Undefined if the job has been removed meanwhile. */
export async function detailsOf(
  host: JobHost,
  queues: Queues,
  queue: string,
  job: JobInfo,
): Promise<JobDetails | undefined> {
  const stored = await queues.named(queue).getJob(job.id);
  if (!stored) return undefined;
  const { data, timestamp, processedOn, finishedOn } = stored;
  return {
    ...job,
    queue,
    params: printableParams(host, job.action, data),
    enqueuedAt: new Date(timestamp),
    startedAt: processedOn ? new Date(processedOn) : undefined,
    endedAt: finishedOn ? new Date(finishedOn) : undefined,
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
