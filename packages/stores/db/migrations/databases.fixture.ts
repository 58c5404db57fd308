import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import postgres, { type Sql } from "postgres";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { joinEmbedded } from "../embedded/join.ts";

/** Returns a function that makes an empty database for the current test. */
export function useDatabases(): () => Promise<{ sql: Sql; url: string }> {
  let serverUrl = process.env["TEST_DATABASE_URL"] ?? "";
  let admin: Sql;
  let release: (() => Promise<void>) | undefined;

  beforeAll(async () => {
    if (serverUrl === "") {
      const folder = mkdtempSync(join(tmpdir(), "nuncio-migrations-"));
      const { url, leave } = await joinEmbedded(folder);
      serverUrl = url;
      release = () => leave().then(() => rmSync(folder, { recursive: true }));
    }
    admin = postgres(serverUrl, { max: 1 });
  });
  afterAll(async () => {
    await admin.end();
    await release?.();
  });

  return async () => {
    const name = `test_${randomUUID().replaceAll("-", "")}`;
    await admin`create database ${admin(name)}`;
    const url = new URL(name, serverUrl);
    url.search = new URL(serverUrl).search;
    const sql = postgres(url.href, { max: 3, onnotice() {} });
    onTestFinished(async () => {
      await sql.end();
      await admin`drop database ${admin(name)} with (force)`;
    });
    return { sql, url: url.href };
  };
}
