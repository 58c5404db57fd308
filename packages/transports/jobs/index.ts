// BullMQ is slow to load, so nothing that this file reaches imports it until a job needs it.
export type { FanOutStatus, ParamsList } from "./enqueue/fan-outs.ts";
export { checkOptions, type EnqueueOptions, type JobFilter, type WaitOptions } from "./enqueue/options.ts";
export type { JobContext } from "./host.ts";
export { Jobs } from "./jobs.ts";
export { redactedJson } from "./payloads/result.ts";
export type { JobDetails } from "./records/job-details.ts";
export { queueOf } from "./records/job-id.ts";
export { hasEnded, JOB_STATES, type JobInfo, type QueueInfo } from "./records/job-info.ts";
export type { JobRecords } from "./records/job-records.ts";
export { checkSchedules, type ScheduleInfo, scheduleWarnings } from "./schedules/recurring.ts";
export { jobSettings } from "./settings.ts";
export { type JobSteps, jobStepsKey } from "./steps/job-steps.ts";
export type { Signal } from "./steps/signals.ts";
export type { Lease, StepKind, StepRecord } from "./steps/step-records.ts";
export { lockChecks, type StepRun, type Suspension, stepRuns } from "./steps/step-runs.ts";
export { checkStepName, openValue, sealValue } from "./steps/step-values.ts";
export { LEASE_THREAD_FILE } from "./workers/lease-thread-file.ts";

export const loadQueueTables = (): Promise<typeof import("./queues/postgres/tables.ts")> =>
  import("./queues/postgres/tables.ts");
