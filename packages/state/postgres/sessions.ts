import { type Session, type SessionData, toJson } from "../../core/index.ts";
import type { OwnStore } from "../../db/index.ts";
import type { SessionStore } from "../stores.ts";

const COLUMNS = 'id, data, expires_at as "expiresAt"';

export class PostgresSessions implements SessionStore {
  readonly #own: OwnStore;

  constructor(own: OwnStore) {
    this.#own = own;
  }

  async get(id: string): Promise<Session | undefined> {
    const query = `select ${COLUMNS} from nuncio.sessions where id = $1 and expires_at > now()`;
    return (await this.#own.query<Session>(query, [id]))[0];
  }

  async create(id: string, data: SessionData, ttl: number): Promise<Session> {
    const json = toJson(data);
    const expiresAt = new Date(Date.now() + ttl);
    await this.#own.query("insert into nuncio.sessions values ($1, $2::text::jsonb, $3)", [
      id,
      json,
      expiresAt,
    ]);
    return { id, data: JSON.parse(json), expiresAt };
  }

  async merge(id: string, fields: Partial<SessionData>): Promise<Session | undefined> {
    const removed = Object.entries(fields).flatMap(([key, value]) => (value === undefined ? [key] : []));
    const query = `update nuncio.sessions set data = (data - $3::text[]) || $2::text::jsonb
                   where id = $1 and expires_at > now() returning ${COLUMNS}`;
    return (await this.#own.query<Session>(query, [id, toJson(fields), removed]))[0];
  }

  async delete(id: string): Promise<void> {
    await this.#own.query("delete from nuncio.sessions where id = $1", [id]);
  }
}
