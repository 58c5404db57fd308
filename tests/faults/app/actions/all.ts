import { sql } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  ErrorType,
  idempotent,
  rateLimit,
  signedIn,
  TypedError,
  transaction,
} from "nuncio";
import { z } from "zod";

const post = (name: string) => ({ route: `/${name}`, method: "POST" });
const keyed = z.object({ key: z.string() });
const store = (key: string) => api.db.db.execute(sql`insert into writes values (${key})`);

export class RecordRun implements Action {
  name = "record";
  inputs = keyed;

  async run({ key }: ActionParams<RecordRun>) {
    await api.db.db.execute(sql`insert into runs values (${key})`);
    await Bun.sleep(5); // Time for a kill to land between the work and its acknowledgement.
  }
}

/** A row, its job and perhaps a broadcast, in one transaction. */
export class Write implements Action {
  name = "write";
  web = post("write");
  middleware = [transaction];
  inputs = keyed.extend({ rollBack: z.boolean().default(false), channel: z.string().optional() });

  async run({ key, rollBack, channel }: ActionParams<Write>) {
    await store(key);
    await api.actions.enqueue("record", { key });
    if (channel) await api.pubsub.broadcast(channel, key);
    if (rollBack) throw new TypedError({ type: ErrorType.FORBIDDEN, message: "Rolled back, as asked." });
  }
}

/** The same, with an idempotency key. */
export class KeyedWrite extends Write {
  override name = "keyed-write";
  override web = post("keyed-write");
  override middleware = [idempotent({ lease: 500 }), transaction];
}

/** The same with no transaction, so that it needs the queue at once, and its row shows that it began. */
export class Direct implements Action {
  name = "direct";
  web = post("direct");
  inputs = keyed;

  async run({ key }: ActionParams<Direct>) {
    await store(key);
    await api.actions.enqueue("record", { key });
    await Bun.sleep(20); // So that a stop always finds calls under way.
  }
}

/** Waits inside a transaction for as long as its gate is shut. */
export class Gated implements Action {
  name = "gated";
  web = post("gated");
  middleware = [transaction];
  inputs = keyed.extend({ gate: z.int() });

  async run({ key, gate }: ActionParams<Gated>) {
    await store(key);
    await api.db.db.execute(sql`select pg_advisory_xact_lock_shared(${gate})`);
  }
}

export class GatedLater implements Action {
  name = "gated-later";
  web = post("gated-later");
  inputs = new Gated().inputs;
  run = (params: ActionParams<Gated>) => api.actions.enqueue("gated", params);
}

export class Say implements Action {
  name = "say";
  web = post("say");
  inputs = z.object({ channel: z.string(), message: z.unknown() });
  run = ({ channel, message }: ActionParams<Say>) => api.pubsub.broadcast(channel, message);
}

export class Limited implements Action {
  name = "limited";
  web = post("limited");
  middleware = [rateLimit({ max: 100, window: 600_000 })];
  run() {}
}

export class SignIn implements Action {
  name = "sign-in";
  web = post("sign-in");

  async run(_params: unknown, connection: Connection) {
    await connection.signIn({ userId: 1 });
  }
}

export class SignOut implements Action {
  name = "sign-out";
  web = post("sign-out");
  run = (_params: unknown, connection: Connection) => connection.signOut();
}

export class Guarded implements Action {
  name = "guarded";
  web = post("guarded");
  middleware = [signedIn];
  run() {}
}
