import * as fc from "fast-check";
import postgres from "postgres";
import { expect, test } from "vitest";
import { databaseSettings } from "../settings.ts";
import { readPostgresUrl } from "./postgres-url.ts";

/** What the driver makes of it. It connects only at a query. */
const optionsOf = (url) => postgres(readPostgresUrl(url).href).options;

test.each([
  [
    "postgres://u:p@s#s%w/d@db:6543/app",
    { user: "u", pass: "p@s#s%w/d", host: ["db"], port: [6543], database: "app" },
  ],
  ["postgres://u:123/x@db/app", { user: "u", pass: "123/x", host: ["db"] }],
  [
    "postgres://db/app?user=me@corp&password=P@1",
    { user: "me@corp", pass: "P@1", host: ["db"], database: "app" },
  ],
  [
    "postgresql://me%40corp:a%2Fb@[::1]:5433/a@b",
    { user: "me@corp", pass: "a/b", host: ["::1"], database: "a@b" },
  ],
  ["postgres://u@%2Frun%2Fpostgresql/app", { path: "/run/postgresql/.s.PGSQL.5432" }],
  ["postgres:///app?host=/run/postgresql", { path: "/run/postgresql/.s.PGSQL.5432", database: "app" }],
  ["postgres://a,b:1/app", { host: ["a", "b"], port: [5432, 1], target_session_attrs: "primary" }],
  ["postgres://a/app?pgbouncer=true&keepalives_idle=7", { prepare: false, keep_alive: 7, ssl: "prefer" }],
  ["postgres://a/app?schema=Shop", { connection: expect.objectContaining({ search_path: '"Shop"' }) }],
  ["postgres://a/app?sslmode=no-verify&sslrootcert=missing.crt", { ssl: "require" }],
  ["postgres://a/app?ssl=true", { ssl: "verify-full" }],
  ["postgres://a/app?sslmode=require&sslaccept=strict", { ssl: "verify-full" }],
  ["postgres://a/app?ssl=0", { ssl: false }],
])("%s", (url, expected) => {
  expect(optionsOf(url)).toMatchObject(expected);
});

test("an encoded password is read whole, and no password is in the address", async () => {
  const password = fc.string({ unit: fc.constantFrom(..."@:/?#%&=+, [aé1"), minLength: 1 });
  const property = fc.property(password, (text) => {
    const encoded = `postgres://u:${encodeURIComponent(text)}@db:1/app?sslmode=disable`;
    expect(optionsOf(encoded).pass).toBe(text);
    for (const url of [encoded, `postgres://u:${text}@db:1/app?sslmode=disable`]) {
      expect(readPostgresUrl(url).address).toBe("db:1/app");
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("a URL that cannot be read is refused without being quoted", () => {
  const { error } = databaseSettings.safeParse({ url: "postgres://u:hunter2/app" });
  expect(error.issues.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^Cannot read the URL(?!.*hunter2)/),
  ]);
});
