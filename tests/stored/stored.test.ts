import { join } from "node:path";
import { sentMail } from "nuncio/mail";
import { signal } from "nuncio/workflow";
import postgres from "postgres";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { stepsOn } from "../../packages/plugins/mcp/oauth/flow.fixture.ts";
import { Cipher } from "../../packages/stores/state/index.ts";
import type { TestApp } from "../../packages/testing/index.ts";
import { readPayload } from "../../packages/transports/jobs/payloads/payload.ts";
import { onEachBackend } from "../backends.fixture.ts";
import { CACHED, CHARGE, openApp, PREFIX, placeOrder } from "./app.fixture.ts";
import { fixtures, loadFiles, loadPostgres, loadRedis, ticketsOf } from "./load.fixture.ts";

const CHARGED = {
  card: Bun.SHA256.hash(CHARGE.card, "hex"),
  cents: "1152921504606846976",
  due: "2030-01-31T12:00:00.000Z",
};

const server = postgres(process.env.TEST_DATABASE_URL, { max: 1 });
afterAll(() => server.end());

describe.each(fixtures)("the fixture %s", (fixture) => {
  onEachBackend("opens", ({ name: backend, env }) => {
    const tickets = ticketsOf(fixture)[backend];
    const database = `stored_${crypto.randomUUID().slice(0, 8)}`;
    const url = Object.assign(new URL(process.env.TEST_DATABASE_URL), { pathname: `/${database}` }).href;
    const FILES_URL = join(process.env.TEST_SCRATCH, database);
    const hasFeaturesOf02 = fixture !== "0.1";
    let app: TestApp;
    const me = async (headers) => (await fetch(`${app.url}/api/me`, { headers })).json();

    beforeAll(async () => {
      if (backend === "Redis") await loadRedis(fixture, env.TEST_REDIS_URL);
      else await server.unsafe(`create database ${database}`).then(() => loadPostgres(fixture, url));
      loadFiles(fixture, FILES_URL);
      app = await openApp(backend === "Redis" ? env : { DATABASE_URL: url, FILES_URL });
    });
    afterAll(async () => {
      await app?.stop();
      if (backend === "Postgres") await server.unsafe(`drop database ${database} with (force)`);
    });

    test("its session signs in", async () => {
      expect(await me({ cookie: tickets.cookie })).toEqual({ userName: "by cookie" });
    });

    test("its cache entry is found", async () => {
      expect(await app.api.cache.get("rates")).toEqual(CACHED);
    });

    test("its idempotency key gives the first answer", async () => {
      const orders = async () => (await app.call("orders:list", { limit: 10 })).data;
      const before = await orders();
      expect(await (await placeOrder(app, tickets.cookie)).json()).toEqual([{ id: 1 }]);
      expect(await orders()).toEqual(before);
    });

    test("its schedule is kept, and the tick that was due runs", async () => {
      const nextRun = new Date(tickets.nextRun);
      expect(await app.api.jobs.schedules()).toContainEqual(
        expect.objectContaining({ action: "tick", nextRun }),
      );
      await expect
        .poll(() => app.drainJobs().then(() => app.api.jobs.get(`repeat:tick.clock:${Number(nextRun)}`)))
        .toMatchObject(nextRun < Date.now() ? { result: "ticked" } : { state: "delayed" }); // A clock may be set back.
    });

    test("its waiting job runs, with its secret input and its caller", async () => {
      await app.drainJobs();
      expect((await app.api.jobs.get(tickets.job)).result).toEqual({
        ...CHARGED,
        by: { userName: "by job" },
      });
    });

    test("its session is found and ended by its data", async () => {
      expect(await app.api.sessions.revoke({ userName: "by cookie" })).toBe(1);
      expect((await me({ cookie: tickets.cookie })).error.type).toBe("UNAUTHENTICATED");
    });

    if (hasFeaturesOf02) {
      test("its waiting mail is sent, with its attachment", async () => {
        await app.drainJobs();
        expect(await sentMail(app)).toMatchObject([
          { text: "Thank you, Zoë", attachments: [{ content: Buffer.from("Paid in full") }] },
        ]);
      });
    }

    if (backend === "Redis") {
      test("a session of a newer format is refused, and not taken for none", async () => {
        const cookie = await app.cookie({ userName: "newer" });
        const key = `${PREFIX}:session:${Bun.SHA256.hash(cookie.split("=")[1], "base64url")}`;
        await app.api.redis.multi().hdel(key, "expires1").hset(key, "expires2", "0").exec();
        expect((await me({ cookie })).error).toMatchObject({
          type: "UNAVAILABLE",
          message: expect.stringContaining("newer version"),
        });
      });
      return;
    }

    test("its outbox row becomes a job", async () => {
      await expect.poll(() => app.api.jobs.get(tickets.outboxJob)).toBeDefined();
      await app.drainJobs();
      expect((await app.api.jobs.get(tickets.outboxJob)).result).toEqual(CHARGED);
    });

    test("its encrypted value is found by its blind index, with its money", async () => {
      expect((await app.call("orders:list", { email: "one@example.com" })).data).toEqual([
        { id: 1, email: "one@example.com", total: { amount: "1999", currency: "USD" } },
      ]);
    });

    test("its cursor gives the next page", async () => {
      expect((await app.call("orders:list", { cursor: tickets.cursor })).data).toEqual([
        { id: 2, email: "two@example.com", total: { amount: "4611686018427387904", currency: "EUR" } },
      ]);
    });

    test("its tenant's job reads the tenant's table", async () => {
      await app.drainJobs();
      expect((await app.api.jobs.get(tickets.tenantJob)).result).toEqual([{ id: 1, text: "Only for acme" }]);
    });

    test("its API key signs in", async () => {
      expect(await me({ authorization: `Bearer ${tickets.key}` })).toEqual({ userName: "by key" });
    });

    test("its OAuth grant signs in, and is refreshed", async () => {
      const oauth = stepsOn(app);
      expect(await oauth.me(tickets.tokens)).toEqual({ userName: "by grant" });
      expect(await oauth.me(await oauth.refresh(tickets.client, tickets.tokens))).toEqual({
        userName: "by grant",
      });
    });

    if (hasFeaturesOf02) {
      test("its suspended job resumes, with its step's result and its early signal", async () => {
        await signal(tickets.workflow.id, "review", "late");
        await app.drainJobs();
        const { result } = await app.api.jobs.get(tickets.workflow.id);
        expect(result).toMatchObject({
          cents: "1152921504606846977",
          hasCard: true,
          review: "late",
          packed: "early",
        });
        expect(result.paidAt).toBeLessThanOrEqual(tickets.workflow.paidBy);
      });

      test("its file is served through the link that was given out", async () => {
        expect(await (await fetch(new URL(tickets.fileLink, app.url))).text()).toBe("Paid in full");
      });

      test("its paused schedule is still paused", async () => {
        const schedules = await app.api.jobs.schedules();
        expect(schedules.filter(({ paused }) => paused)).toMatchObject([{ action: "remind" }]);
      });
    }

    test("a write to its table reaches a live subscriber", async () => {
      const counts = (await app.socket()).live("orders:count");
      expect(await counts.next()).toEqual({ count: 2 });
      await app.call("order:create", { email: "three@example.com", total: { amount: 1, currency: "USD" } });
      expect(await counts.next()).toEqual({ count: 3 });
    });

    test("once a newer version has upgraded it, it is refused", async () => {
      const sql = postgres(url, { max: 1 });
      onTestFinished(() => sql.end());
      await sql`insert into nuncio.ledger (source, name, checksum) values ('nuncio', '9999_later', 'sha256:0')`;
      await expect(openApp({ DATABASE_URL: url })).rejects.toThrow(/newer version of Nuncio.*9999_later/);
    });
  });
});

test("a job or a sealed value of a newer format says so, and does not blame APP_SECRET", () => {
  const cipher = new Cipher(["secret"]);
  expect(() => readPayload({ v: 2, json: "{}" }, cipher)).toThrow(/format 2.*newer version/);
  expect(() => cipher.open(cipher.seal("text").replace("v1", "v2"))).toThrow(/format 2.*newer version/);
});
