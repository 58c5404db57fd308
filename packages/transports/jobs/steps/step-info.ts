import type { JobHost } from "../host.ts";
import { hasEnded, type JobInfo } from "../records/job-info.ts";
import { type StepKind, StepRecords } from "./step-records.ts";

/** One step, sleep or wait for a signal. It never shows a result. */
export interface StepInfo {
  name: string;
  kind: StepKind;
  /** `stopped` is a step whose worker was lost, or a wait of a job that has ended. */
  state: "running" | "waiting" | "completed" | "failed" | "timedOut" | "stopped";
  attempts: number;
  /** Of its last attempt. */
  startedAt: Date;
  endedAt?: Date;
  /** While it waits: when it goes on at the latest. */
  until?: Date;
  /** Why it failed, or why it did not accept a signal. */
  error?: string;
}

export interface StepDetails {
  /** Set if the job has used `nuncio/workflow`. */
  steps?: StepInfo[];
  /** The names of signals that it has been sent and has not waited for: early ones, or misspelt ones. */
  unusedSignals?: string[];
}

const UNUSED_SIGNALS = `
  select distinct name from nuncio.job_signals s where job_id = $1 and not exists (
    select from nuncio.job_steps where job_id = $1 and name = s.name and kind = 'signal')
  order by name limit 100`;

export async function describeSteps(host: JobHost, job: JobInfo): Promise<StepDetails> {
  const records = await new StepRecords(host.database).latest(job.id, false);
  const steps = records.map(
    ({ name, kind, state, attempt, startedAt, endedAt, dueAt, problem }): StepInfo => {
      const isStopped = state === "running" ? job.state !== "active" : state === "waiting" && hasEnded(job);
      return {
        ...{
          name,
          kind,
          state: isStopped ? "stopped" : state,
          attempts: attempt,
          startedAt: new Date(startedAt),
        },
        ...(endedAt && { endedAt: new Date(endedAt) }),
        ...(dueAt && !isStopped && { until: new Date(dueAt) }),
        ...(problem && { error: readable(host, problem) }),
      };
    },
  );
  const unused = await host.database.system.query<{ name: string }>(UNUSED_SIGNALS, [job.id]);
  return {
    ...(steps.length > 0 && { steps }),
    ...(unused.length > 0 && { unusedSignals: unused.map(({ name }) => name) }),
  };
}

function readable({ cipher }: JobHost, sealed: string): string {
  try {
    return cipher.open(sealed);
  } catch {
    return "The error cannot be decrypted with this APP_SECRET.";
  }
}
