import type { Plugin, PluginHost } from "../../app/public.ts";

type EventOf<Hook extends "enterCall" | "onCall" | "onQuery"> = Parameters<NonNullable<Plugin[Hook]>>[0];

export type CallStart = EventOf<"enterCall">;
export type CallEvent = EventOf<"onCall">;
export type QueryEvent = EventOf<"onQuery">;

/** Metrics, tracing or error reports: one part of the plugin. Several apps in a process may share it. */
export interface CallObserver {
  setup?(host: PluginHost): Promise<void>;
  start?(): void;
  stop?(): Promise<void>;
  onCall(event: CallEvent): void;
  onQuery?(event: QueryEvent): void;
  /** The fields of the plugin that only this observer sets. */
  pluginFields?: Partial<Plugin>;
}

/** An unavailable collector or error tracker must not delay a shutdown, or the end of a command. */
const FLUSH_TIMEOUT_MS = 2000;

/** Resolves to false if the work did not settle within `FLUSH_TIMEOUT_MS`. */
export function settlesInTime(work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, FLUSH_TIMEOUT_MS, false);
    const done = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(done, done);
  });
}
