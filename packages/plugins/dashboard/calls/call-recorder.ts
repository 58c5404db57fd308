import { AsyncLocalStorage } from "node:async_hooks";
import type { CallEvent, Plugin, PluginHost } from "../../../app/public.ts";
import type { RecordedCall, SideEffect } from "../api-types.ts";
import { CallRelay } from "./call-relay.ts";
import { CallStore } from "./call-store.ts";
import { type CallStart, CallTrace } from "./call-trace.ts";
import { sqlShape } from "./sql-shape.ts";

type QueryEvent = Parameters<NonNullable<Plugin["onQuery"]>>[0];

/** What the app passes to the hook under the symbol `nuncio.onSideEffect`. */
export type SideEffectEvent = Omit<SideEffect, "state"> & { committed(): Promise<boolean> };

/** Follows each call through its async context, so that parallel calls never get each other's queries. */
export class CallRecorder {
  readonly store: CallStore = new CallStore();
  readonly relay: CallRelay;
  readonly #current = new AsyncLocalStorage<CallTrace>();

  constructor(host: PluginHost) {
    this.relay = new CallRelay(host.nodes, this.store);
  }

  enterCall(start: CallStart, next: () => void): void {
    // A timer that a call has left behind still has that call's context.
    const parent = start.connection.type === "local" ? this.#current.getStore()?.running[0] : undefined;
    this.#current.run(new CallTrace(start, parent), next);
  }

  onQuery({ sql, durationMs, error }: QueryEvent): void {
    const trace = this.#current.getStore();
    if (!trace) return;
    const { text, isCut } = sqlShape(sql);
    const shown = trace.mask(text);
    const key = String(Bun.hash(isCut ? sql : shown));
    for (const each of trace.running) each.addQuery({ key, sql: shown, durationMs, hasFailed: !!error });
  }

  onSideEffect({ kind, name, id, committed }: SideEffectEvent): void {
    const trace = this.#current.getStore();
    if (!trace) return;
    const effect: SideEffect = { kind, name: trace.mask(name), id, state: "pending" };
    const places = trace.running.flatMap((each) => {
      const index = each.addSideEffect(effect);
      return index === undefined || !each.isListed ? [] : [{ callId: each.id, index }];
    });
    if (places.length > 0) void this.#settle(effect, committed(), places);
  }

  /** An inner call ends before the transaction that it is in, so its record is corrected afterwards. */
  async #settle(
    effect: SideEffect,
    committed: Promise<boolean>,
    places: { callId: string; index: number }[],
  ): Promise<void> {
    effect.state = (await committed) ? "sent" : "dropped";
    for (const { callId, index } of places) {
      const call = this.store.get(callId);
      if (call) this.#save({ ...call, sideEffects: call.sideEffects.with(index, effect) });
    }
  }

  onCall(event: CallEvent): void {
    const trace = this.#current.getStore();
    const call = trace?.isFor(event) && trace.end(event);
    if (call) this.#save(call);
  }

  #save(call: RecordedCall): void {
    this.store.set(call.id, JSON.stringify(call));
    this.relay.add(call.id);
  }
}
