// BullMQ and pg take 200 ms to load, so nothing that this file reaches imports them until a job needs them.
export type { FanOutStatus, ParamsList } from "./fan-outs.ts";
export type { JobContext } from "./host.ts";
export type { JobDetails } from "./job-details.ts";
export { queueOf } from "./job-id.ts";
export { hasEnded, JOB_STATES, type JobInfo, type QueueInfo } from "./job-info.ts";
export type { JobRecords } from "./job-records.ts";
export { Jobs } from "./jobs.ts";
export type { EnqueueOptions, JobFilter, WaitOptions } from "./options.ts";
export { checkSchedules, type ScheduleInfo } from "./recurring.ts";
export { redactedJson } from "./result.ts";
export { jobSettings } from "./settings.ts";
