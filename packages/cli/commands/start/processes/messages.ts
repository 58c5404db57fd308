import type { GroupPlace, ProcessReport } from "../../../../app/index.ts";

/** How often a child shows that its event loop runs. */
export const HEARTBEAT_MS = 500;

export interface Roles {
  web: boolean;
  workers: boolean;
}

/** From a child to the supervisor. */
export type ChildMessage =
  | { is: "waiting" }
  | { is: "loaded"; logLevel: string; shutdownMs: number }
  | { is: "listening" }
  | { is: "started"; port: number | undefined; banner: string }
  | { is: "failed"; text: string }
  | { is: "stopping" }
  | { is: "heartbeat" }
  | { is: "jobs"; areRunning: boolean }
  /** Asks for every process's report of this name. */
  | { is: "gather"; id: number; name: string; timeoutMs: number }
  /** It has no value if the report could not be made. */
  | { is: "report"; name: string; value?: unknown };

/** From the supervisor to a child. */
export type SupervisorMessage =
  | { is: "start"; place: GroupPlace; isGroupStarted: boolean }
  | { is: "groupStarted" }
  | { is: "read"; name: string }
  | { is: "gathered"; id: number; reports: ProcessReport<unknown>[] };
