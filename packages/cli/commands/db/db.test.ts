import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { withEmbeddedData } from "../../../../tests/embedded-data.fixture.ts";
import { copyOf, nuncio, postgresOf, startServer } from "../../spawn.fixture.ts";

const MIGRATED = {
  "migrations/1_notes.sql": "CREATE TABLE notes (id serial PRIMARY KEY, body text NOT NULL);",
};

test("a migration is generated, applied, seeded and rolled back", async () => {
  const cwd = await withEmbeddedData(copyOf("cli-notes"));
  const cli = (line) => nuncio(line.split(" "), { cwd });
  const states = async () =>
    (await cli("db status")).json.filter(({ source }) => source === "app").map(({ state }) => state);

  const { up } = (await cli("db generate add_notes")).json;
  expect(readFileSync(up, "utf8")).toContain('CREATE TABLE "notes"');
  expect(await cli("db generate")).toMatchObject({
    json: null,
    stderr: expect.stringContaining("not changed"),
  });
  const blank = (await cli("db generate by_hand --empty")).json;
  expect(postgresOf(cwd)).toBe("never started");

  const names = [up, blank.up].map((path) => basename(path, ".sql"));
  expect(await states()).toEqual(["pending", "pending"]);
  expect((await cli("db migrate")).json).toEqual(names.map((name) => ({ source: "app", name })));
  expect((await cli("db seed")).code).toBe(0);
  expect((await cli("notes:list")).json).toEqual(["seeded"]);
  expect((await cli("db rollback --steps 2")).json).toEqual(names.toReversed());
  expect(await states()).toEqual(["pending", "pending"]);
  expect(postgresOf(cwd)).toBe("stopped");
});

test("a broken migration gives one message that names it", async () => {
  const cwd = await withEmbeddedData(
    copyOf("cli-notes", { "migrations/1_broken.sql": "CREATE TABEL notes ();" }),
  );
  const { code, stdout, stderr } = await nuncio(["db", "migrate"], { cwd });
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(/1_broken.*TABEL/s);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(postgresOf(cwd)).toBe("stopped");
});

test("ten calls at once, with no server and no database yet, all succeed and leave no Postgres", async () => {
  const cwd = copyOf("cli-notes", MIGRATED);
  const bodies = [..."0123456789"];
  const calls = await Promise.all(bodies.map((body) => nuncio(["note:add", "--body", body], { cwd })));
  expect(calls.map(({ json }) => json.body)).toEqual(bodies);
  expect(postgresOf(cwd)).toBe("stopped");
  expect((await nuncio(["notes:list"], { cwd })).json).toEqual(bodies);
});

test("data survives a restart and a kill -9", async () => {
  const cwd = await withEmbeddedData(copyOf("cli-notes", MIGRATED));
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    const { server, url } = await startServer({ cwd });
    await fetch(`${url}/api/notes?body=${signal}`, { method: "POST" });
    server.process.kill(signal);
    await server.process.exited;
  }
  const { server, url } = await startServer({ cwd });
  expect(await (await fetch(`${url}/api/notes`)).json()).toEqual(["SIGKILL", "SIGTERM"]);
  server.process.kill();
  await server.ended;
  expect(postgresOf(cwd)).toBe("stopped");
});
