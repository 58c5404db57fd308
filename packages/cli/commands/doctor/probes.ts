import {
  findProblem,
  type Infrastructure,
  inspectDatabase,
  withProbeConnection,
} from "../../../app/index.ts";
import { messageOf, SetupError, withTimeout } from "../../../core/index.ts";
import type { CheckResult, DoctorContext } from "./context.ts";

const BROADCAST_TIMEOUT_MS = 4000;
const DIRECT_URL = "DATABASE_DIRECT_URL, or DATABASE_URL without it,";

type Check = (context: DoctorContext) => Promise<CheckResult | undefined>;

/** A check that uses the stores through the app's own clients. It applies once both stores have answered. */
function probe(
  use: (infrastructure: Infrastructure) => Promise<CheckResult>,
  fixes: { postgres: string; redis?: string },
): Check {
  return async (context) => {
    const { app, poolUrl, hasRedisAnswered } = context;
    if (!app || !poolUrl || (app.settings.redis.url && !hasRedisAnswered)) return undefined;
    const fix = (app.settings.redis.url && fixes.redis) || fixes.postgres;
    context.probing = withProbeConnection(app, poolUrl, use).catch((error): CheckResult => {
      if (error instanceof SetupError) throw error;
      // An error that is meant for a caller keeps the store's own words in its cause.
      return { is: "FAIL", text: messageOf((error instanceof Error && error.cause) || error), fix };
    });
    return context.probing;
  };
}

export const checkQuery: Check = probe(
  async (infrastructure) => {
    const { database, api } = infrastructure;
    const warning = await inspectDatabase(database, api.config, 1);
    const problem = await findProblem(infrastructure);
    if (problem) return { is: "FAIL", text: problem };
    // With a parameter and more than once, since a pooler may lose a prepared statement between two uses.
    const query = (): Promise<unknown> => database.query("select $1::int", [1], false);
    await query();
    await database.transaction(query);
    if (warning) return { is: "warn", text: warning };
    return { is: "ok", text: "It was answered, by a server that takes writes." };
  },
  {
    postgres: "Check DATABASE_URL. Behind a pooler, also set DATABASE_DIRECT_URL.",
  },
);

export const checkJob: Check = probe(
  async ({ jobs }) => {
    if (await jobs.probe()) return { is: "ok", text: "It was enqueued, and a worker completed it." };
    return {
      is: "skip",
      text: "The queue's tables are missing or out of date.",
      fix: "The first start of a worker sets them up, and so does `nuncio db migrate`.",
    };
  },
  {
    postgres: `Check that ${DIRECT_URL} leads to the primary, as a role that may read and write all tables and sequences in the schema "nuncio".`,
    redis:
      "Check that REDIS_URL leads to a primary with free memory, as a user with the ACL rules in docs/production/scaling.md.",
  },
);

export const checkBroadcast: Check = probe(
  async ({ pubsub }) => {
    // Running nodes receive it too, and ignore a subject that they have not subscribed to.
    const subject = `nuncio:probe:${crypto.randomUUID()}`;
    const heard = Promise.withResolvers<true>();
    await pubsub.subscribeToNodes(subject, () => heard.resolve(true));
    await pubsub.publishToNodes(subject, "");
    if (await withTimeout(BROADCAST_TIMEOUT_MS, heard.promise))
      return { is: "ok", text: "It was sent and heard." };
    throw new Error(`It was sent, but not heard within ${BROADCAST_TIMEOUT_MS} ms.`);
  },
  {
    postgres: `Check that ${DIRECT_URL} leads to the primary with no transaction pooler in between.`,
    redis:
      "Check that REDIS_URL leads to one server or its Sentinels, as a user with the ACL rules in docs/production/scaling.md.",
  },
);
