import { sql } from "drizzle-orm";
import { type Action, type ActionParams, api, db, transaction } from "nuncio";
import { signal, sleep, step, waitFor } from "nuncio/workflow";
import { z } from "zod";

const post = (name: string) => ({ route: `/${name}`, method: "POST" });
const keyed = z.object({ key: z.string() });
/** This table has no unique constraint, so a repeat shows. */
const record = (key: string) => db.execute(sql`insert into runs values (${key})`);

function write(key: string, number: number, meanwhile: () => unknown = () => Bun.sleep(5)): Promise<void> {
  const work = async (): Promise<void> => {
    await record(`${key}:${number}`);
    await meanwhile();
  };
  return step(`write ${number}`, work, { transaction: true });
}

export class FiveSteps implements Action {
  name = "five-steps";
  inputs = keyed;

  async run({ key }: ActionParams<FiveSteps>) {
    await write(key, 1);
    await write(key, 2);
    await sleep("nap", 200);
    await write(key, 3);
    const signalled = String(await waitFor("go", { timeout: "1h" }));
    await Promise.all([write(signalled, 4), write(signalled, 5)]);
  }
}

/** The first worker to run it stops its own process, as SIGSTOP from outside would at that moment. */
export class Freezing implements Action {
  name = "freezing";
  inputs = keyed.extend({ when: z.enum(["in a step", "between steps", "before a commit"]) });

  async run({ key, when }: ActionParams<Freezing>) {
    const claim = sql`update jobs set frozen_pid = ${process.pid} where key = ${key} and frozen_pid is null returning 1`;
    const isFirst = (await db.execute(claim)).length > 0;
    const freeze = (now: typeof when) => isFirst && now === when && process.kill(process.pid, "SIGSTOP");
    try {
      await write(key, 1, () => freeze("in a step"));
      freeze("between steps");
      await api.db.transaction(() => write(key, 2).then(() => freeze("before a commit")));
    } finally {
      if (isFirst) await db.execute(sql`update jobs set has_thawed = true where key = ${key}`);
    }
  }
}

/** A repeat is a CONFLICT. */
export class StartJob implements Action {
  name = "start-job";
  web = post("start-job");
  middleware = [transaction];
  inputs = keyed.extend({ action: z.string(), when: z.string().optional() });

  async run({ action, ...params }: ActionParams<StartJob>) {
    const { id } = await api.actions.enqueue(action, params);
    await db.execute(sql`insert into jobs values (${params.key}, ${id})`);
  }
}

export class SignalJob implements Action {
  name = "signal-job";
  web = post("signal-job");
  inputs = keyed.extend({ inTransaction: z.boolean() });

  async run({ key, inTransaction }: ActionParams<SignalJob>) {
    const [job] = await db.execute(sql`select id from jobs where key = ${key}`);
    const send = () => signal(String(job?.["id"]), "go", key);
    await (inTransaction ? api.db.transaction(send) : send());
  }
}

export class JobStates implements Action {
  name = "job-states";
  web = post("job-states");
  inputs = z.object({ prefix: z.string() });

  async run({ prefix }: ActionParams<JobStates>) {
    const jobs = await db.execute(sql`select id from jobs where key ^@ ${prefix}`);
    const states = [];
    for (const { id } of jobs) states.push((await api.jobs.get(String(id)))?.state);
    return states;
  }
}
