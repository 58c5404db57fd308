// What the endpoints send to the page. It imports nothing, since both sides are checked against it.

export interface Failure {
  type: string;
  message: string;
  key?: string;
  code?: string;
  details?: unknown;
  requestId?: string;
  issues?: { path: (string | number)[]; message: string }[];
}

export interface ActionSummary {
  name: string;
  description: string | undefined;
  /** Such as `GET /api/users/:user`. */
  route: string | undefined;
}

export interface Overview {
  production: boolean;
  signedIn: boolean;
  actions: ActionSummary[];
  tenants: string[];
}

export interface ActionDetails extends ActionSummary {
  /** JSON Schema. */
  inputs: Record<string, unknown>;
  isStream: boolean;
}

/** A run is answered with server-sent events: any chunks, and then one of the others. */
export type RunEvent =
  | { is: "chunk"; value: unknown }
  | { is: "result"; value?: unknown }
  | { is: "response"; status: number; contentType: string | null }
  | { is: "error"; error: Failure };

export const JOB_STATES = ["waiting", "delayed", "active", "completed", "failed", "cancelled"] as const;

export type JobState = (typeof JOB_STATES)[number];

/** The most jobs that one list shows. */
export const MAX_JOBS = 200;

export type Queue = Record<JobState, number> & { name: string };

export interface Schedule {
  action: string;
  queue: string;
  frequency?: number;
  cron?: string;
  timezone?: string;
  /** Times are milliseconds since 1970. */
  nextRun: number | undefined;
}

export interface JobRow {
  id: string;
  action: string;
  state: JobState;
  attempts: number;
  enqueuedAt: number;
  /** The start of its error, or else of its inputs. */
  summary: string;
}

export interface Job extends Omit<JobRow, "summary"> {
  queue: string;
  params: unknown;
  result?: unknown;
  progress?: unknown;
  error?: Failure;
  startedAt: number | undefined;
  endedAt: number | undefined;
}
