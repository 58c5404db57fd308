import type { Session, SessionData } from "../../core/index.ts";
import type { OwnStore } from "../../db/index.ts";
import { fromFields, type SessionFields, toFields } from "../session-fields.ts";
import type { SessionStore } from "../stores.ts";

const COLUMNS = 'data, expires_at as "expiresAt"';

export class PostgresSessions implements SessionStore {
  readonly #own: OwnStore;

  constructor(own: OwnStore) {
    this.#own = own;
  }

  get(id: string): Promise<Session | undefined> {
    return this.#one(`select ${COLUMNS} from nuncio.sessions where id = $1 and expires_at > now()`, id);
  }

  async create(id: string, data: SessionData, ttl: number): Promise<Session> {
    const { set } = toFields(data);
    const expiresAt = new Date(Date.now() + ttl);
    const query = "insert into nuncio.sessions values ($1, $2::text::jsonb, $3)";
    await this.#own.query(query, [id, JSON.stringify(set), expiresAt]);
    return { id, data: fromFields(set), expiresAt };
  }

  merge(id: string, fields: Partial<SessionData>): Promise<Session | undefined> {
    const { set, removed } = toFields(fields);
    const query = `update nuncio.sessions set data = (data - $3::text[]) || $2::text::jsonb
                   where id = $1 and expires_at > now() returning ${COLUMNS}`;
    return this.#one(query, id, JSON.stringify(set), removed);
  }

  async delete(id: string): Promise<void> {
    await this.#own.query("delete from nuncio.sessions where id = $1", [id]);
  }

  async #one(query: string, id: string, ...more: unknown[]): Promise<Session | undefined> {
    const [row] = await this.#own.query<{ data: SessionFields; expiresAt: Date }>(query, [id, ...more]);
    return row && { id, data: fromFields(row.data), expiresAt: row.expiresAt };
  }
}
