import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import postgres from "postgres";

const FIXTURES = join(import.meta.dirname, "fixtures");
const MINUTE = 60_000;

export const fixtures: string[] = readdirSync(FIXTURES).sort();

const read = (fixture: string, file: string): string => readFileSync(join(FIXTURES, fixture, file), "utf8");

/** The cookies, keys, tokens and ids that users were given when it was written. */
export function ticketsOf(fixture: string) {
  return JSON.parse(read(fixture, "tickets.json"));
}

// Each loader moves every expiry on by this much, so that a fixture is always a minute old.
function ageOf(fixture: string): number {
  return Date.now() - Date.parse(ticketsOf(fixture).recordedAt) - MINUTE;
}

export async function loadPostgres(fixture: string, url: string): Promise<void> {
  const sql = postgres(url, { max: 1, onnotice() {} });
  try {
    await sql.unsafe(read(fixture, "postgres.sql"));
    const expiring = await sql`
      select table_name as name, column_name as time from information_schema.columns
      where table_schema = 'nuncio' and column_name in ('expires_at', 'due_at') and data_type like 'timestamp%'`;
    for (const { name, time } of expiring) {
      await sql.unsafe(`update nuncio.${name} set ${time} = ${time} + interval '${ageOf(fixture)} ms'`);
    }
  } finally {
    await sql.end();
  }
}

/** Copies the bytes of its stored files, if that version had any. */
export function loadFiles(fixture: string, folder: string): void {
  const files = join(FIXTURES, fixture, "files");
  if (existsSync(files)) cpSync(files, folder, { recursive: true });
}

export async function loadRedis(fixture: string, url: string): Promise<void> {
  const redis = new Redis(url);
  try {
    for (const line of read(fixture, "redis.jsonl").trimEnd().split("\n")) {
      const [command, key, ...rest] = JSON.parse(line);
      await redis.call(command, key, ...rest);
      if (rest.includes("expires1")) await redis.hincrby(key, "expires1", ageOf(fixture));
    }
  } finally {
    redis.disconnect();
  }
}
