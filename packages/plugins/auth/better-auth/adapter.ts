import { api } from "../../../app/public.ts";
import type { DBAdapter, Where } from "./library.ts";

export interface StoredSession {
  id: string;
  token: string;
  createdAt: Date;
  expiresAt: Date;
}

/** For each model that decides who a caller is, the field that holds the user's id. */
const USER_FIELDS = new Map([
  ["user", "id"],
  ["member", "userId"],
]);

/** Without a limit, the adapter returns only the first 100 rows. */
const ALL_ROWS = 2 ** 31 - 1;

export function sessionIdOf(id: string): string {
  return `better-auth:${id}`;
}

export function findAll<Row>(adapter: DBAdapter, model: string, where: Where[]): Promise<Row[]> {
  return adapter.findMany({ model, where, limit: ALL_ROWS });
}

/**
 * Makes each write to a session, a user or a membership check that user's streams and subscriptions again, on every
 * node. Better Auth's own hooks would not do: a bulk delete runs them for only 100 rows, and its plugins also write
 * past them. It changes the adapter in place, since Better Auth finds its check of the schema by that object.
 */
export function announceChanges(adapter: DBAdapter): DBAdapter {
  const announcing =
    <Query extends { model: string; where: Where[] }, Result>(write: (query: Query) => Promise<Result>) =>
    async (query: Query): Promise<Result> => {
      const sessions = await affectedSessions(adapter, query.model, query.where);
      // A look-up deletes an expired session, also for a live action, where a transaction could only read.
      const active = sessions.filter(({ expiresAt }) => expiresAt > new Date());
      if (active.length === 0) return write(query);
      // The transaction makes sure that other nodes are told, even if this process dies first.
      return api.db.transaction(async () => {
        const result = await write(query);
        for (const { id } of active) await api.pubsub.sessionChanged(sessionIdOf(id));
        return result;
      });
    };
  return Object.assign(adapter, {
    update: announcing(adapter.update),
    updateMany: announcing(adapter.updateMany),
    delete: announcing(adapter.delete),
    deleteMany: announcing(adapter.deleteMany),
    // Each query joins the open transaction, so the same adapter serves inside one. So does a mail's job.
    transaction: <Result>(work: (inner: DBAdapter) => Promise<Result>) =>
      api.db.transaction(() => work(adapter)),
  });
}

async function affectedSessions(adapter: DBAdapter, model: string, where: Where[]): Promise<StoredSession[]> {
  if (model === "session") return findAll(adapter, model, where);
  const userField = USER_FIELDS.get(model);
  if (userField === undefined) return [];
  const rows = await findAll<Record<string, string>>(adapter, model, where);
  const userIds = rows.flatMap((row) => row[userField] ?? []);
  if (userIds.length === 0) return [];
  return findAll(adapter, "session", [{ field: "userId", operator: "in", value: userIds }]);
}
