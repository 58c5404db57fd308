import { once } from "node:events";
import postgres from "postgres";
import { expect, test } from "vitest";
import { at, refusal, serve } from "./served.fixture.ts";

const app = await serve({
  actions: [
    at("GET /watch", {}, async function* (_, { signal }) {
      yield "first";
      await once(signal, "abort");
    }),
  ],
});

const status = async (path: string) => (await fetch(`${app.url}${path}`)).status;

test("without its database the app is healthy but not ready", async () => {
  const url = new URL(String(app.env["DATABASE_URL"]));
  const name = url.pathname.slice(1);
  const sql = postgres(String(process.env["TEST_DATABASE_URL"]), { max: 1 });
  await sql.unsafe(`alter database "${name}" allow_connections false`);
  await sql`select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = ${name}`;
  expect(await refusal(fetch(`${app.url}/readyz`))).toMatchObject({ status: 503, type: "UNAVAILABLE" });
  expect(await status("/healthz")).toBe(200);
  await sql.unsafe(`alter database "${name}" allow_connections true`).finally(() => sql.end());
  await expect.poll(() => status("/readyz")).toBe(200);
});

test("the app fails to start if its port is taken", async () => {
  const { port } = new URL(app.url);
  await expect(serve({}, {}, { PORT: port })).rejects.toThrow(`Port ${port} is in use`);
});

test("a stop ends an endless stream with an error event", async () => {
  const response = await fetch(`${app.url}/api/watch`);
  const [text] = await Promise.all([response.text(), app.stop()]);
  expect(text).toMatch(/^data: "first"\n\nevent: error\ndata: .*"UNAVAILABLE"/);
});
