import { type Link, LinkedList } from "../../../core/index.ts";
import type { Probe } from "./probe.ts";

// postgres.js has no public way to see or close one connection, so these are the fields of its own that are used.
interface DriverQuery {
  connection?: DriverConnection | undefined;
  args?: unknown[];
}

interface DriverConnection {
  backend: { pid: number };
  /** What has been sent and not yet answered, oldest first. */
  sent: { query: DriverQuery | null; result: unknown[] }[];
  lease: unknown;
  closing: boolean;
  closed: unknown;
  destroy(): void;
}

/** What a connection was waiting for at the last tick, and for how many ticks no row of it has come. */
interface Progress {
  exchange: DriverConnection["sent"][number] | undefined;
  rows: number | undefined;
  ticks: number;
}

const TICKS_UNTIL_SUSPECT = 12;
const TICKS_BETWEEN_CHECKS = 4;
/** A server looks idle while a large query is still arriving, so that gets time as on a slow link. */
const BYTES_PER_TICK = 16_000;

/**
 * Closes connections that have gone silent while new ones work, as after a firewall has forgotten them. Such a
 * connection waits for an answer that its backend is not working on.
 */
export class SilentConnections {
  readonly #probe: Probe;
  readonly #inFlight = new LinkedList<DriverQuery>();
  readonly #connections = new Map<DriverConnection, Progress>();
  #ticksUntilCheck = 0;

  constructor(probe: Probe) {
    this.#probe = probe;
  }

  /** Takes whatever the driver returned. Only a query leads to a connection. */
  watch(query: object): Link<object> {
    return this.#inFlight.add(query);
  }

  unwatch(link: Link<object>): void {
    this.#inFlight.remove(link);
    this.#remember(link.item);
  }

  #remember({ connection }: DriverQuery): void {
    if (!connection || this.#connections.has(connection)) return;
    this.#connections.set(connection, { exchange: undefined, rows: undefined, ticks: 0 });
  }

  tick(): void {
    for (const query of this.#inFlight.toArray()) this.#remember(query);
    for (const [connection, last] of this.#connections) {
      const [exchange] = connection.sent;
      const rows = exchange?.result.length;
      const isStalled = (exchange || connection.closing) && exchange === last.exchange && rows === last.rows;
      Object.assign(last, { exchange, rows, ticks: isStalled ? last.ticks + 1 : 0 });
      if (connection.closed) this.#connections.delete(connection);
      // Its close is never confirmed, and it would keep its place in the pool.
      else if (!exchange && last.ticks >= TICKS_BETWEEN_CHECKS) connection.destroy();
    }
    if (--this.#ticksUntilCheck <= 0) void this.#check();
  }

  async #check(): Promise<void> {
    const suspects = [...this.#connections.keys()].filter((connection) => this.#isSuspect(connection));
    if (suspects.length === 0) return;
    this.#ticksUntilCheck = Number.POSITIVE_INFINITY;
    const pids = await this.#probe.notWorking(suspects.map(({ backend }) => backend.pid));
    this.#ticksUntilCheck = TICKS_BETWEEN_CHECKS;
    const silent = suspects.filter((each) => pids.includes(each.backend.pid) && this.#isSuspect(each));
    if (silent.length === 0) return;
    // The idle ones have probably gone the same way, and each would cost a call.
    const idle = [...this.#connections.keys()].filter(({ sent, lease }) => sent.length === 0 && !lease);
    for (const connection of [...silent, ...idle]) connection.destroy();
  }

  #isSuspect(connection: DriverConnection): boolean {
    const { exchange, ticks = 0 } = this.#connections.get(connection) ?? {};
    if (!exchange || exchange !== connection.sent[0] || ticks < TICKS_UNTIL_SUSPECT) return false;
    return ticks >= TICKS_UNTIL_SUSPECT + sizeOf(exchange.query?.args) / BYTES_PER_TICK;
  }
}

function sizeOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return value.length;
  return Array.isArray(value) ? value.reduce((sum: number, each) => sum + sizeOf(each), 0) : 8;
}
