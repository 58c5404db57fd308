import type { SystemDatabase } from "../../../db/index.ts";
import type { EntryStore } from "../stores.ts";

const UPSERT = `
  insert into nuncio.entries as entry values ($1, $2, now() + $3::float8 * interval '1 millisecond')
  on conflict (key) do update set value = excluded.value, expires_at = excluded.expires_at`;

export class PostgresEntries implements EntryStore {
  readonly #system: SystemDatabase;

  constructor(system: SystemDatabase) {
    this.#system = system;
  }

  async get(key: string): Promise<string | undefined> {
    const query = "select value from nuncio.entries where key = $1 and expires_at > now()";
    const [row] = await this.#system.query<{ value: string }>(query, [key]);
    return row?.value;
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    await this.#system.query(UPSERT, [key, value, ttl]);
  }

  async claim(key: string, token: string, value: string, ttl: number): Promise<boolean> {
    const query = `${UPSERT} where entry.expires_at <= now() or entry.value = $4 returning 1`;
    return (await this.#system.query(query, [key, value, ttl, token])).length > 0;
  }

  async release(key: string, token: string): Promise<void> {
    await this.#system.query("delete from nuncio.entries where key = $1 and value = $2", [key, token]);
  }

  async delete(key: string): Promise<void> {
    await this.#system.query("delete from nuncio.entries where key = $1", [key]);
  }
}
