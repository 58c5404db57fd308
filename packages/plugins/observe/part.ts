import type { Plugin, PluginHost } from "../../app/public.ts";

type EventOf<Hook extends "enterCall" | "onCall" | "onQuery"> = Parameters<NonNullable<Plugin[Hook]>>[0];

export type CallStart = EventOf<"enterCall">;
export type CallEvent = EventOf<"onCall">;
export type QueryEvent = EventOf<"onQuery">;

/** Metrics, tracing or error reports: one part of the plugin. Several apps in a process may share it. */
export interface Part {
  setup?(host: PluginHost): Promise<void>;
  start?(): void;
  stop?(): Promise<void>;
  onCall(event: CallEvent): void;
  onQuery?(event: QueryEvent): void;
  /** The fields of the plugin that no other part has. */
  own?: Partial<Plugin>;
}

/** A collector or a tracker that is away must not hold up a stop, nor the end of a command. */
const PATIENCE_MS = 2000;

/** Whether the work settled while a stop could wait for it. */
export function endsSoon(work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PATIENCE_MS, false);
    const done = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(done, done);
  });
}
