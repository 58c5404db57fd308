import type { Session, SessionData } from "../../../../core/index.ts";
import type { SystemDatabase } from "../../../db/index.ts";
import { fromFields, type SessionFields, toFields } from "../../sessions/session-fields.ts";
import type { SessionStore } from "../stores.ts";

const COLUMNS = 'id, data, created_at as "createdAt", expires_at as "expiresAt"';

interface Row {
  id: string;
  data: SessionFields;
  /** Null in a session that 0.1 stored. */
  createdAt: Date | null;
  expiresAt: Date;
}

interface Lookups {
  ids: string[];
  found: Promise<Map<string, Row>>;
}

export class PostgresSessions implements SessionStore {
  readonly #system: SystemDatabase;
  #pendingLookups: Lookups | undefined;

  constructor(system: SystemDatabase) {
    this.#system = system;
  }

  /**
   * The look-ups of one turn of the event loop share a query. None joins a query that was already sent, so each
   * sees every sign-out that came before it.
   */
  async get(id: string): Promise<Session | undefined> {
    this.#pendingLookups ??= this.#startBatch();
    this.#pendingLookups.ids.push(id);
    return sessionFrom((await this.#pendingLookups.found).get(id));
  }

  #startBatch(): Lookups {
    const ids: string[] = [];
    const found = new Promise((resolve) => setImmediate(resolve)).then(async () => {
      this.#pendingLookups = undefined;
      const query = `select ${COLUMNS} from nuncio.sessions where id = any($1::text[]) and expires_at > now()`;
      const rows = await this.#system.query<Row>(query, [ids]);
      return new Map(rows.map((row) => [row.id, row]));
    });
    return { ids, found };
  }

  async create(id: string, data: SessionData, ttl: number): Promise<Session> {
    const { set } = toFields(data);
    const createdAt = new Date();
    const expiresAt = new Date(createdAt.getTime() + ttl);
    const query = `insert into nuncio.sessions (id, data, created_at, expires_at)
                   values ($1, $2::text::jsonb, $3, $4)`;
    await this.#system.query(query, [id, JSON.stringify(set), createdAt, expiresAt]);
    return { id, data: fromFields(set), createdAt, expiresAt };
  }

  async merge(id: string, fields: Partial<SessionData>): Promise<Session | undefined> {
    const { set, removed } = toFields(fields);
    const query = `update nuncio.sessions set data = (data - $3::text[]) || $2::text::jsonb
                   where id = $1 and expires_at > now() returning ${COLUMNS}`;
    const [row] = await this.#system.query<Row>(query, [id, JSON.stringify(set), removed]);
    return sessionFrom(row);
  }

  async delete(id: string): Promise<void> {
    await this.#system.query("delete from nuncio.sessions where id = $1", [id]);
  }

  async deleteMatching(fields: SessionFields, except = ""): Promise<string[]> {
    const query = `delete from nuncio.sessions
                   where data @> $1::text::jsonb and id <> $2 and expires_at > now() returning id`;
    const rows = await this.#system.query<{ id: string }>(query, [JSON.stringify(fields), except]);
    return rows.map(({ id }) => id);
  }
}

/** Calls that share a row each get their own copy of it. */
function sessionFrom(row: Row | undefined): Session | undefined {
  if (!row) return undefined;
  const session = { id: row.id, data: fromFields(row.data), expiresAt: new Date(row.expiresAt) };
  return row.createdAt ? { ...session, createdAt: new Date(row.createdAt) } : session;
}
