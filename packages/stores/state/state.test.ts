import * as fc from "fast-check";
import { ErrorType, rateLimit, signedIn, TypedError, transaction } from "nuncio";
import { type TestApp, testApp } from "nuncio/testing";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../tests/backends.fixture.ts";
import { Cipher } from "./secrets/cipher.ts";

const action = (name, fields) => ({
  name,
  web: { route: `/${name}`, method: "POST" },
  run: () => "ok",
  ...fields,
});
const anything = z.looseObject({});
const MINUTE = 60_000;
/** What happens to the session of "outlast" before it is updated. */
const interlude = vi.fn();

const actions = [
  action("in", { inputs: anything, run: (data, connection) => connection.signIn(data) }),
  action("change", {
    inputs: anything,
    run: (data, connection) => connection.updateSession({ ...data, gone: undefined }),
  }),
  action("outlast", {
    inputs: anything,
    async run(data, connection) {
      await interlude(connection.session.id);
      await connection.updateSession(data);
    },
  }),
  action("me", { middleware: [signedIn], run: (_params, connection) => connection.session }),
  action("limited", { middleware: [rateLimit({ max: 5, window: MINUTE })] }),
  action("brief", { middleware: [rateLimit({ max: 1, window: 1000 })] }),
  action("fraction", { middleware: [rateLimit({ max: 1, window: 999 })] }),
  action("odd", { middleware: [rateLimit({ max: 1, window: 60_999 })] }),
  action("guess", {
    inputs: z.object({ email: z.string() }),
    middleware: [transaction, rateLimit({ max: 2, window: MINUTE, by: "email" })],
    run() {
      throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: "Wrong." });
    },
  }),
];
const channels = [
  { name: "news" },
  { name: "room:*", authorize: (channel, { session }) => channel === `room:${session?.data.room}` },
  { name: "room:lobby*" },
];
const plugins = [{ name: "t", actions, channels }];

onEachBackend("shared state", ({ env }) => {
  let app: TestApp;
  beforeAll(async () => {
    app = await testApp({
      root: import.meta.dirname,
      workers: false,
      env,
      config: { plugins, web: { trustProxy: true } },
    });
  });
  afterAll(() => app.stop());

  const post = (name, body = {}, headers = {}, url = app.url) =>
    fetch(`${url}/api/${name}`, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
  const cookieOf = (response) => ({ cookie: response.headers.get("set-cookie").split(";")[0] });

  describe("a session", () => {
    test("keeps its data, with updates merged in", async () => {
      const cookie = cookieOf(await post("in", { userId: 1, gone: true, text: "é\u0000😀" }));
      await Promise.all([post("change", { a: 1 }, cookie), post("change", { b: [] }, cookie)]);
      expect((await (await post("me", {}, cookie)).json()).data).toEqual({
        userId: 1,
        text: "é\u0000😀",
        a: 1,
        b: [],
      });
    });

    test("is told from the others that are looked up at the same moment, and from one just ended", async () => {
      const signIn = async (userId) => cookieOf(await post("in", { userId }));
      const cookies = await Promise.all([0, 1, 2, 3].map(signIn));
      const whoIs = async (cookie) => (await (await post("me", {}, cookie)).json()).data?.userId;
      const everyone = () => Promise.all([...cookies, ...cookies].map(whoIs));
      expect(await everyone()).toEqual([0, 1, 2, 3, 0, 1, 2, 3]);
      const meanwhile = everyone();
      await post("in", { userId: 9 }, cookies[2]);
      expect(await everyone()).toEqual([0, 1, undefined, 3, 0, 1, undefined, 3]);
      await meanwhile;
    });

    test("is revoked with those that have the same values, and its sockets lose their channels", async () => {
      const signIn = async (data) => cookieOf(await post("in", data));
      const data = { team: "red", room: "r" };
      const cookies = await Promise.all([data, data, { ...data, room: "q" }, { room: "r" }].map(signIn));
      const socket = await app.socket({ headers: cookies[1] });
      await socket.subscribe("room:r");
      const { id } = await (await post("me", {}, cookies[0])).json();

      for (const match of [{}, { team: "red", room: undefined }]) {
        await expect(app.api.sessions.revoke(match)).rejects.toThrow("needs fields to match");
      }
      expect(await app.api.sessions.revoke(data, { except: id })).toBe(1);
      const statuses = cookies.map(async (cookie) => (await post("me", {}, cookie)).status);
      expect(await Promise.all(statuses)).toEqual([200, 401, 200, 200]);
      await socket.waitFor((frame) => frame.unsubscribed);
      expect(await app.api.sessions.revoke({ team: "red" })).toBe(2);
    });

    test("is revoked by the values that it was last given", async () => {
      const headers = cookieOf(await post("in", { desk: 1, gone: "soon" }));
      await post("change", { desk: 2, floor: { "\0": "é" } }, headers);
      const { revoke } = app.api.sessions;
      expect([
        await revoke({ desk: 1 }),
        await revoke({ desk: "2" }),
        await revoke({ gone: "soon" }),
      ]).toEqual([0, 0, 0]);
      expect(await revoke({ desk: 2, floor: { "\0": "é" } })).toBe(1);
    });

    test("that begins during a revocation is ended by that one or the next", async () => {
      const [data, { revoke }] = [{ team: "racing" }, app.api.sessions];
      const counts = Array.from({ length: 20 }, async () => (await app.cookie(data)) && revoke(data));
      expect((await Promise.all(counts)).reduce((sum, count) => sum + count)).toBe(20);
    });

    test("loses the channels that its updated data does not allow", async () => {
      const headers = cookieOf(await post("in", { room: "old" }));
      const socket = await app.socket({ headers });
      await socket.subscribe("room:old");
      await post("change", { room: "new" }, headers);
      await expect
        .poll(() => socket.frames.find((frame) => frame.unsubscribed))
        .toMatchObject({ unsubscribed: { channel: "room:old" }, error: { type: "FORBIDDEN" } });
    });

    test.each(["revoked", "expired"])("that is %s during a call cannot be updated by it", async (how) => {
      const { redis, db, sessions } = app.api;
      const expire = (id) =>
        redis?.pexpire(`${app.env.REDIS_PREFIX}:session:${id}`, 0) ??
        db.db.execute(`update nuncio.sessions set expires_at = now() where id = '${id}'`);
      interlude.mockImplementationOnce(how === "expired" ? expire : () => sessions.revoke({ how }));
      const cookie = cookieOf(await post("in", { how }));
      expect((await post("outlast", { late: how }, cookie)).status).toBe(401);
      expect(await sessions.revoke({ late: how })).toBe(0);
    });

    test("gets a new id on each sign-in, which ends the old one", async () => {
      const first = cookieOf(await post("in", { userId: 1 }));
      const second = cookieOf(await post("in", { userId: 2 }, first));
      expect([(await post("me", {}, first)).status, (await post("me", {}, second)).status]).toEqual([
        401, 200,
      ]);
    });

    test("cannot be opened with its id, which is all that the store has", async () => {
      const { cookie } = cookieOf(await post("in", { userId: 1 }));
      const { id } = await (await post("me", {}, { cookie })).json();
      expect(cookie).not.toContain(id);
      expect((await post("me", {}, { cookie: `__session=${id}` })).status).toBe(401);
    });

    test("ends after sessions.ttl", async () => {
      await using brief = await testApp({
        root: import.meta.dirname,
        workers: false,
        env,
        config: { plugins, sessions: { ttl: 1000 } },
      });
      const cookie = { cookie: await brief.cookie({ userId: 1 }) };
      const status = async () => (await post("me", {}, cookie, brief.url)).status;
      expect(await status()).toBe(200);
      await expect.poll(status).toBe(401);
    });
  });

  describe("a rate limit", () => {
    const from = (address) => ({ "x-forwarded-for": address });

    test("admits exactly its max of calls made at once, and says when to retry", async () => {
      const responses = await Promise.all(
        Array.from({ length: 30 }, () => post("limited", {}, from("192.0.2.1"))),
      );
      expect(responses.filter((response) => response.ok)).toHaveLength(5);
      const refused = responses.find((response) => !response.ok);
      expect([refused.status, Number(refused.headers.get("retry-after")) > 0]).toEqual([429, true]);
      expect((await post("limited", {}, from("192.0.2.2"))).status).toBe(200);
      expect((await post("limited", {}, { ...from("192.0.2.1"), cookie: await app.cookie({}) })).status).toBe(
        200,
      );
    });

    test("counts an IPv6 network as one caller", async () => {
      for (const host of "12345") await post("limited", {}, from(`2001:db8::${host}`));
      expect((await post("limited", {}, from("2001:0db8:0:0:ffff::9"))).status).toBe(429);
      expect((await post("limited", {}, from("2001:db8:0:1::1"))).status).toBe(200);
    });

    test("admits again after its window", async () => {
      const statuses = await Promise.all([post("brief"), post("brief")]);
      expect(statuses.map(({ status }) => status).sort()).toEqual([200, 429]);
      await expect.poll(async () => (await post("brief")).status).toBe(200);
    });

    test("takes a window that is not whole seconds", async () => {
      const twice = (name) => Promise.all([post(name), post(name)]);
      expect((await twice("fraction")).map(({ status }) => status).sort()).toEqual([200, 429]);
      expect((await twice("odd")).find(({ ok }) => !ok).headers.get("retry-after")).toBe("61");
      await expect.poll(async () => (await post("fraction")).status).toBe(200);
    });

    test("counts failures inside a transaction that rolls back, however the input is spelt", async () => {
      const statuses = [];
      for (const email of ["a@example.com", "A@example.com", " a@example.com", "b@example.com"]) {
        statuses.push((await post("guess", { email })).status);
      }
      expect(statuses).toEqual([401, 401, 429, 401]);
    });

    test("refuses a rule that makes no sense", () => {
      expect(() => rateLimit({ max: 1, windw: 5 })).toThrow('Did you mean "window"?');
    });
  });

  describe("a broadcast", () => {
    test("arrives whole, once and in order, whatever its size and characters", async () => {
      const socket = await app.socket();
      await socket.subscribe("news");
      const texts = await fc.sample(fc.string({ unit: "binary", size: "xlarge" }), { seed: 1, numRuns: 30 });
      const sent = [
        ...texts,
        "same",
        "same",
        "😀".repeat(9000),
        `a${"😀".repeat(9000)}`,
        "\0\ud800",
        "x".repeat(300_000),
        null,
      ];
      await Promise.all(sent.map((message) => app.api.pubsub.broadcast("news", message)));
      await expect.poll(() => socket.messages("news").length).toBe(sent.length);
      expect(socket.messages("news")).toEqual(sent);
    });

    test("needs a sound channel name", async () => {
      await expect(app.api.pubsub.broadcast("a\nb", 1)).rejects.toMatchObject({ type: "VALIDATION" });
    });
  });

  test("the most specific channel decides, and a name with no channel is refused", async () => {
    const socket = await app.socket({ as: { room: 1 } });
    const verdict = (channel) =>
      socket.subscribe(channel).then(
        () => "ok",
        (error) => error.type,
      );
    const names = ["room:1", "room:2", "room:lobby-2", "room:*", "other"];
    expect(await Promise.all(names.map(verdict))).toEqual([
      "ok",
      "FORBIDDEN",
      "ok",
      "NOT_FOUND",
      "NOT_FOUND",
    ]);
  });
});

test("a sealed text opens under any listed secret, and not when altered", () => {
  const sealed = new Cipher(["old"]).seal("hunter2 😀");
  expect(new Cipher(["new", "old"]).open(sealed)).toBe("hunter2 😀");
  expect(() => new Cipher(["new"]).open(sealed)).toThrow("APP_SECRET");
  expect(() => new Cipher(["old"]).open(`${sealed.slice(0, 22)}AAAA${sealed.slice(26)}`)).toThrow("altered");
});
