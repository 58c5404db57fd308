import { appendFileSync } from "node:fs";
import { join } from "node:path";
import type { Sql } from "postgres";
import { RedisServer } from "../redis-server.fixture.ts";
import { Node } from "./node.fixture.ts";
import { PostgresServer } from "./postgres-server.fixture.ts";
import { until } from "./until.fixture.ts";

export type BackendName = "Postgres" | "Redis";

/** What a scenario saw. Each of `faults` counts breaches of a guarantee, so each must be 0. */
export interface Report {
  figures: Record<string, number>;
  faults: Record<string, number>;
}

export function breaches({ faults }: Report): string[] {
  return Object.entries(faults).flatMap(([name, count]) => (count === 0 ? [] : [`${name}: ${count}`]));
}

/** Three nodes, and stores that only they use. */
export class Cluster implements AsyncDisposable {
  readonly postgres: PostgresServer = new PostgresServer();
  /** Leads to the server that is the primary now. */
  sql: Sql = this.postgres.sql;
  readonly #env: Record<string, string> = { DATABASE_URL: this.postgres.url };
  readonly nodes: [Node, Node, Node] = [new Node(this.#env), new Node(this.#env), new Node(this.#env)];
  redis: RedisServer | undefined;
  #standby: PostgresServer | undefined;
  #turn = 0;

  async start(backend: BackendName, { hasStandby = false } = {}): Promise<void> {
    await (hasStandby ? this.#createWithStandby() : this.postgres.create());
    if (backend === "Redis") {
      this.redis = await RedisServer.open("--appendonly", "yes", "--appendfsync", "always");
      this.#env["REDIS_URL"] = this.redis.url;
    }
    await Promise.all(this.nodes.map((node) => node.start()));
  }

  /** The standby is synchronous, and the nodes' URL lists both hosts. */
  async #createWithStandby(): Promise<void> {
    const standby = new PostgresServer();
    this.#standby = standby;
    await this.postgres.create(async (data) => {
      await standby.createAsStandbyOf(this.postgres);
      // After the copy, since the standby would wait for a standby of its own once it is promoted.
      appendFileSync(join(data, "postgresql.conf"), "synchronous_standby_names = '*'\n");
    });
    await until(
      "the standby is synchronous",
      async () => (await this.sql`select from pg_stat_replication where sync_state = 'sync'`).count,
    );
    const hosts = [this.postgres, standby].map(({ url }) => new URL(url).host);
    this.#env["DATABASE_URL"] = `postgres://postgres@${hosts.join()}/postgres`;
  }

  /** Returns once the promotion is asked for, so that a recovery's time includes it. */
  async promoteStandby(): Promise<void> {
    if (!this.#standby) throw new Error("This cluster was started with no standby.");
    this.sql = this.#standby.sql;
    await this.sql`select pg_promote(wait => false)`;
  }

  /** Each node that is up, in turn. */
  next(): Node {
    const up = this.nodes.filter((node) => node.isUp);
    return up[this.#turn++ % up.length] ?? this.nodes[0];
  }

  /** The keys under a prefix, once for each row. */
  async keys(table: "writes" | "runs", prefix: string): Promise<string[]> {
    const rows = await this.sql<{ key: string }[]>`select key from ${this.sql(table)} where key ^@ ${prefix}`;
    return rows.map(({ key }) => key);
  }

  /** Waits for the jobs of these keys and for an empty outbox. Gives how many never ran, and all that did. */
  async settle(prefix: string, keys: string[]): Promise<{ lost: number; runs: string[] }> {
    let state = { lost: keys.length, runs: [] as string[] };
    let isSettled = false;
    // A long backlog may take its time, so long as it moves.
    for (let seen = -1; !isSettled && state.runs.length > seen; ) {
      seen = state.runs.length;
      await until("the jobs have run", async () => {
        const isOutboxEmpty = (await this.sql`select from nuncio.outbox limit 1`).length === 0;
        const runs = await this.keys("runs", prefix);
        state = { lost: new Set(keys).difference(new Set(runs)).size, runs };
        isSettled = isOutboxEmpty && state.lost === 0;
        if (!isSettled) await Bun.sleep(100); // Each look reads every row.
        return isSettled;
      }).catch(() => {});
    }
    if (!isSettled && state.lost === 0) throw new Error("The outbox did not drain.");
    return state;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.stop("SIGKILL")));
    await Promise.all(
      [this.postgres, this.#standby, this.redis].map((store) => store?.[Symbol.asyncDispose]()),
    );
  }
}
