import type { TestSocket } from "../../packages/testing/socket.ts";
import type { Cluster } from "./cluster.fixture.ts";
import { type Outcome, outcomeOf } from "./node.fixture.ts";
import { times, until } from "./until.fixture.ts";

export interface Sent {
  key: string;
  lane: number;
  outcome: Outcome;
  startedAt: number;
  took: number;
}

/** Callers that each make one call after another. Half use sockets, and half of each kind use transactions. */
export class Load implements AsyncDisposable {
  readonly sent: Sent[] = [];
  /** The code of each socket that a node closed. */
  readonly closeCodes: number[] = [];
  readonly lanes: number[];
  readonly #running: Promise<unknown>;
  #isStopped = false;

  constructor(cluster: Cluster, prefix: string, callers: number) {
    this.lanes = Array.from({ length: callers }, (_, lane) => lane);
    this.#running = times(callers, (lane) => this.#run(cluster, prefix, lane));
  }

  static actionOf(lane: number): "write" | "direct" {
    return lane % 4 < 2 ? "write" : "direct";
  }

  async #run(cluster: Cluster, prefix: string, lane: number): Promise<void> {
    const action = Load.actionOf(lane);
    let socket: TestSocket | undefined;
    const overSocket = async (key: string): Promise<unknown> => {
      if (!socket) {
        socket = await cluster.next().socket();
        void socket.closed.then(({ code }) => {
          if (!this.#isStopped) this.closeCodes.push(code);
          socket = undefined;
        });
      }
      return socket?.call(action, { key });
    };
    for (let count = 0; !this.#isStopped; count++) {
      const key = `${prefix}${lane}:${count}`;
      const startedAt = performance.now();
      const outcome = await (lane % 2 ? outcomeOf(overSocket(key)) : cluster.next().call(action, { key }));
      this.sent.push({ key, lane, outcome, startedAt, took: performance.now() - startedAt });
      await Bun.sleep(outcome === "OK" ? 10 : 50);
    }
    await socket?.close();
  }

  /** Waits until each of these callers has had the outcome, for a call that ended from now on. */
  untilEach(outcome: Outcome, lanes: number[] = this.lanes): Promise<number> {
    const from = this.sent.length;
    return until(`each caller has had ${outcome}`, () => {
      const had = new Set(
        this.sent.slice(from).flatMap((each) => (each.outcome === outcome ? each.lane : [])),
      );
      return lanes.every((lane) => had.has(lane));
    });
  }

  keysOf(outcome: Outcome): string[] {
    return this.sent.filter((each) => each.outcome === outcome).map(({ key }) => key);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#running;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}
