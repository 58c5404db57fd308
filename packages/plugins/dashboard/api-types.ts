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
  isLive: boolean;
}

export interface Overview {
  production: boolean;
  signedIn: boolean;
  recordsCalls: boolean;
  hasInbox: boolean;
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

export type Queue = Record<JobState, number> & { name: string };

export interface Schedule {
  action: string;
  queue: string;
  frequency?: number;
  cron?: string;
  timezone?: string;
  paused?: true;
  /** Times are milliseconds since 1970. */
  nextRun: number | undefined;
}

export interface JobRow {
  id: string;
  action: string;
  state: JobState;
  attempts: number;
  enqueuedAt: number;
  /** Of its last attempt, if that has ended. */
  durationMs: number | undefined;
  nextRun: number | undefined;
  /** The start of its error, or else of its inputs. */
  summary: string;
}

export interface JobPage {
  jobs: JobRow[];
  /** The `before` of the next page, if there is one. */
  next: string | undefined;
}

export interface Job extends Omit<JobRow, "summary"> {
  queue: string;
  params: unknown;
  result?: unknown;
  progress?: unknown;
  error?: Failure;
  startedAt: number | undefined;
  endedAt: number | undefined;
  steps: JobStep[];
  unusedSignals?: string[];
}

export interface JobStep {
  name: string;
  kind: "step" | "sleep" | "signal";
  state: "running" | "waiting" | "completed" | "failed" | "timedOut" | "stopped";
  attempts: number;
  startedAt: number;
  durationMs: number | undefined;
  until: number | undefined;
  error?: string;
}

/** The overview covers this many intervals of this length. */
export const INTERVALS = 90;
export const INTERVAL_MS = 10_000;

export type Severity = "ok" | "clientError" | "serverError";

export interface CallFigures extends Record<Severity, number> {
  p50: number | undefined;
  p95: number | undefined;
}

export interface QueueSample {
  at: number;
  waiting: number;
  delayed: number;
  active: number;
  waitMs: number;
  workers: number;
  concurrency: number;
}

export interface LiveFigures {
  action: string;
  subscribers: number;
  /** Since the start. */
  reruns: number;
}

export interface Charts {
  /** How many processes of `--processes` the calls are from. Undefined without that flag. */
  processes: number | undefined;
  /** Of all the intervals together. */
  calls: CallFigures;
  /** Now. Undefined if the queue does not answer. */
  queue: QueueSample | undefined;
  live: LiveFigures[];
  points: { at: number; calls: CallFigures; queue: QueueSample | undefined }[];
}

/** A statement that one call runs this often is taken to be in a loop. */
export const LOOP_THRESHOLD = 5;

/** The queries of a call that differ only in their values. */
export interface Statement {
  sql: string;
  count: number;
  failures: number;
  totalMs: number;
  /** The first ones. Each start counts from that of the call. */
  runs: [startMs: number, durationMs: number][];
}

export interface SideEffect {
  kind: "job" | "fanOut" | "broadcast";
  name: string;
  id: string | undefined;
  /** It is pending until its transaction ends, and dropped by a rollback. */
  state: "pending" | "sent" | "dropped";
}

interface CallLink {
  id: string;
  action: string;
}

export interface CallRow extends CallLink {
  via: string;
  parent: CallLink | undefined;
  startedAt: number;
  durationMs: number;
  outcome: string;
  severity: Severity;
  /** These also count what the lists have no room for. */
  totals: { queries: number; queryMs: number; sideEffects: number; innerCalls: number };
  hasLoop: boolean;
}

export interface RecordedCall extends Omit<CallRow, "hasLoop"> {
  requestId: string;
  jobId: string | undefined;
  status: number | undefined;
  error: (Failure & { stack?: string }) | undefined;
  /** Masked. If they are large, the start of their JSON as text. */
  params: unknown;
  statements: Statement[];
  sideEffects: SideEffect[];
  innerCalls: CallLink[];
}

export interface Mailbox {
  name: string;
  address: string;
}

export interface MailRow {
  id: string;
  /** In ISO 8601. */
  date: string;
  to: Mailbox[];
  cc: Mailbox[];
  bcc: Mailbox[];
  subject: string;
}

export interface Mail extends Omit<MailRow, "id"> {
  messageId: string;
  from: Mailbox;
  replyTo: Mailbox[];
  headers: Record<string, string>;
  text?: string;
  links: string[];
  attachments: { filename: string; contentType: string; size: number }[];
  /** Admits a frame to the mail's HTML, if it has any. */
  frameTicket: string | undefined;
}

/** All that a mail's HTML may do: open a link in a new tab, as an ordinary page. */
export const MAIL_SANDBOX = "allow-popups allow-popups-to-escape-sandbox";
