import { join } from "node:path";
import { validate } from "@readme/openapi-parser";
import { sql } from "drizzle-orm";
import * as fc from "fast-check";
import { testApp } from "nuncio/testing";
import { afterAll, describe, expect, test } from "vitest";
import { posts } from "../../../tests/fixtures/crud/schema/posts.ts";
import { nuncio } from "../../cli/spawn.fixture.ts";

const root = join(import.meta.dirname, "../../../tests/fixtures/crud");
const app = await testApp({ root, env: { ENCRYPTION_KEYS: `a:${Buffer.alloc(32, 1).toString("base64")}` } });
afterAll(app.stop);

let users = 0;
/** Calls as a user who has no rows yet. */
function newUser(via = "http") {
  const userId = ++users;
  const call = (name, params) => app.call(name, params, { via, as: { userId } });
  return Object.assign(call, { id: userId });
}
const stored = async (id) => (await app.api.db.db.select().from(posts)).find((row) => row.id === id);

describe("a resource", () => {
  test("answers on its routes, with only the readable columns", async () => {
    const headers = {
      cookie: await app.cookie({ userId: newUser().id }),
      "content-type": "application/json",
    };
    const send = (method, path, body) =>
      fetch(`${app.url}/api/posts${path}`, { method, headers, body: JSON.stringify(body) });
    const created = await send("POST", "", { title: " One " });
    const row = await created.json();
    expect([created.status, row]).toEqual([
      201,
      {
        id: row.id,
        ownerId: users,
        title: "One",
        state: "draft",
        score: null,
        tags: null,
        updatedAt: expect.any(String),
      },
    ]);
    expect(await (await send("GET", `/${row.id}`)).json()).toEqual(row);
    expect(await (await send("PATCH", `/${row.id}`, { score: 2 })).json()).toMatchObject({
      title: "One",
      score: 2,
    });
    expect((await send("DELETE", `/${row.id}`)).status).toBe(204);
    expect((await send("GET", `/${row.id}`)).status).toBe(404);
  });

  test("refuses a column that is not writable, and what breaks a rule", async () => {
    const call = newUser();
    const { id } = await call("posts:create", { title: "a" });
    for (const field of [{ internal: "x" }, { ownerId: 99 }, { title: " " }, { title: null }]) {
      const refusal = { type: "VALIDATION", message: expect.stringContaining(Object.keys(field)[0]) };
      await expect(call("posts:create", { title: "b", ...field })).rejects.toMatchObject(refusal);
      await expect(call("posts:update", { id, ...field })).rejects.toMatchObject(refusal);
    }
    await expect(call("posts:create", { title: "a" })).rejects.toMatchObject({ type: "CONFLICT" });
    expect(await stored(id)).toMatchObject({ title: "a", ownerId: call.id, internal: "hidden" });
  });

  test.each(["http", "websocket", "task"])(
    "an update over %s leaves an omitted field that has a default",
    async (via) => {
      const call = newUser(via);
      const { id } = await call("posts:create", { title: "a", state: "live", score: 1 });
      const changed = await call("posts:update", { id, score: null });
      expect(changed).toMatchObject({ title: "a", state: "live", score: null });
      expect(await call("posts:update", { id })).toEqual(changed);
    },
  );

  test("another's row is like one that is not there", async () => {
    const [owner, other] = [newUser(), newUser()];
    const row = await owner("posts:create", { title: "mine" });
    for (const [name, params] of [["view"], ["update", { title: "x" }], ["update"], ["delete"]]) {
      const failure = (id) =>
        other(`posts:${name}`, { id, ...params }).catch(({ type, message }) => [type, message]);
      expect(await failure(row.id)).toEqual(["NOT_FOUND", "Not found in posts."]);
      expect(await failure(0)).toEqual(await failure(row.id));
    }
    const filter = [
      "or",
      [
        ["eq", "ownerId", owner.id],
        ["eq", "title", "mine"],
      ],
    ];
    expect((await other("posts:list", { filter })).data).toEqual([]);
    expect((await owner("posts:list", { filter })).data).toEqual([row]);
  });

  test("a scope with no value refuses the caller", async () => {
    await expect(app.call("titles:list")).rejects.toMatchObject({ type: "FORBIDDEN" });
    await expect(app.call("posts:create", { title: "a" }, { as: {} })).rejects.toMatchObject({
      type: "FORBIDDEN",
    });
  });

  test("a key need be unique only within the scope", async () => {
    const [one, two] = [newUser(), newUser()];
    await one("posts:create", { title: "a/b c?" });
    expect(await one("titles:view", { title: "a/b c?" })).toEqual({ title: "a/b c?" });
    await expect(two("titles:view", { title: "a/b c?" })).rejects.toMatchObject({ type: "NOT_FOUND" });
  });

  test("middleware runs for all operations, or for one", async () => {
    const { id } = await newUser()("posts:create", { title: "a" });
    await expect(app.call("moderation:delete", { id })).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    await expect(app.call("moderation:delete", { id }, { as: {} })).rejects.toMatchObject({
      type: "FORBIDDEN",
    });
    expect(await app.call("moderation:view", { id }, { as: {} })).toEqual({ id });
    await app.call("moderation:delete", { id }, { as: { admin: true } });
    expect(await stored(id)).toBeUndefined();
  });

  test("a list is filtered, sorted and paged, by listed columns only", async () => {
    const call = newUser();
    const rows = [];
    for (const score of [3, 1, 2, 2, 0])
      rows.push(await call("posts:create", { title: `t${rows.length}`, score }));
    const query = { filter: ["gt", "score", 0], sort: "-score", limit: 2 };
    const first = await call("posts:list", query);
    const second = await call("posts:list", { ...query, cursor: first.pagination.next });
    expect([...first.data, ...second.data].map(({ title }) => title)).toEqual(["t0", "t3", "t2", "t1"]);
    expect(second.pagination.next).toBeNull();
    expect((await call("posts:list", { filter: ["eq", "updatedAt", rows[1].updatedAt] })).data).toEqual([
      rows[1],
    ]);
    for (const params of [
      { filter: ["eq", "internal", "hidden"] },
      { sort: "internal" },
      { sort: "state" },
    ]) {
      await expect(call("posts:list", params)).rejects.toMatchObject({ type: "VALIDATION" });
    }
  });

  test("OpenAPI knows its results, and nothing of hidden columns", async () => {
    const document = await (await fetch(`${app.url}/api/openapi.json`)).json();
    const { get, delete: remove } = document.paths["/api/posts/{id}"];
    expect(get.responses[200].content["application/json"].schema.required).toContain("title");
    expect(Object.keys(remove.responses)).toEqual(expect.arrayContaining(["204", "404"]));
    expect(JSON.stringify(document)).not.toMatch(/"internal"|moderation/);
    expect(await validate(document)).toMatchObject({ valid: true });
  });

  test("the generated types that the type tests use are fresh", async () => {
    const { code, stderr } = await nuncio(["types", "--check"], { cwd: root });
    expect(code, stderr).toBe(0);
  });
});

test.each(["http", "websocket", "task"])(
  "encrypted, money and typed JSON columns work over %s",
  async (via) => {
    const call = (name, params) => app.call(`orders:${name}`, params, { via });
    const given = {
      card: `card over ${via}`,
      total: { amount: "9007199254740993", currency: "EUR" },
      retry: { count: 1, next: "2026-03-04T10:00:00.000Z" },
    };
    const row = await call("create", given);
    // A job's result is stored, so it hides secrets.
    expect(row).toEqual({ ...given, id: row.id, ...(via === "task" && { card: "[[secret]]" }) });
    expect((await call("list", { filter: ["eq", "card", given.card] })).data).toEqual([row]);
    expect(await call("update", { id: row.id, retry: null })).toEqual({ ...row, retry: null });
    await expect(call("update", { id: row.id, retry: { count: 11, next: null } })).rejects.toMatchObject({
      key: "retry.count",
    });
    expect(JSON.stringify(app.logs)).not.toContain(given.card);
  },
);

const NOT_FINITE = ["NaN", "Infinity", "-Infinity"];
const JSONS = ["123", "true", '"a"', '{"a":1}', "null", "", 123, false, { a: [1, null, "2"] }, []];
const MOMENTS = [
  "2026-03-04T10:00:00.123456Z",
  "0001-01-01T00:00:00.000Z",
  "1969-12-31T23:59:59.999999Z",
  "infinity",
];
const VALUES = {
  serial: [2147483647],
  smallserial: [32767],
  smallint: [-32768, 0],
  integer: [-2147483648, 2147483647],
  bigint: ["-9223372036854775808", "9223372036854775807"],
  bigintNumber: [Number.MAX_SAFE_INTEGER],
  numeric: ["123456789012345678901234567890.123456789012345678900", "-0.10", ...NOT_FINITE],
  price: ["9999.99", "0.10", "NaN"],
  numericNumber: [-9999.99, 0.1, "NaN"],
  numericBigint: ["123456789012345678901234567890"],
  real: [0.1, 3.4e38, 1e-40, ...NOT_FINITE],
  double: [0.1 + 0.2, Number.MAX_VALUE, Number.MIN_VALUE, ...NOT_FINITE],
  text: ["", "null", "123", " a\\'\"\n😀 "],
  varchar: ["😀😀😀", "a "],
  char: ["a  ", "😀bc"],
  boolean: [true, false],
  json: JSONS,
  jsonb: JSONS,
  jsonbNotNull: [null, "123"],
  uuid: ["00000000-0000-0000-0000-000000000001"],
  time: ["23:59:59.999999", "24:00:00"],
  timetz: ["10:00:00.000001+05:30"],
  timestamp: MOMENTS,
  timestamptz: [...MOMENTS, "-infinity"],
  milliseconds: ["2026-03-04T10:00:00.123Z"],
  timestampText: ["2026-03-04 10:00:00.123456", "infinity"],
  date: ["2024-02-29", "0001-01-01", "infinity"],
  dateObject: ["0050-03-04T00:00:00.000Z"],
  interval: ["1 year 2 mons 3 days 04:05:06.000007", "-1 days +25:00:00", "1 mon", "00:00:00"],
  mood: ["NULL", 'a "b" \\c'],
  integers: [[1, null, 0], []],
  grid: [
    [
      [1, null],
      [null, 4],
    ],
  ],
  bigints: [["9223372036854775807", null]],
  numerics: [["1.10", null, "NaN"]],
  reals: [[0.1, null, ...NOT_FINITE]],
  doubles: [[0.1 + 0.2, null, ...NOT_FINITE]],
  texts: [["NULL", null, "", 'a,"b"\\{}']],
  chars: [["a ", null]],
  booleans: [[true, null, false]],
  jsonbs: [[...JSONS, [1, [2]], null]],
  uuids: [[null, "00000000-0000-0000-0000-000000000001"]],
  times: [["10:00:00.000001", null]],
  timestamps: [[...MOMENTS, null]],
  dates: [["2024-02-29", null]],
  intervals: [["1 mon -2 days", null]],
  moods: [["NULL", null, 'a "b" \\c']],
};
const rowOf = (turn) =>
  Object.fromEntries(Object.entries(VALUES).map(([key, values]) => [key, values[turn % values.length]]));
const like = (row, given) => Object.fromEntries(Object.keys(given).map((key) => [key, row[key]]));

describe("every ordinary type", () => {
  test.each(["http", "websocket", "task", "local"])("comes back as it was sent, over %s", async (via) => {
    const call = (name, params) => app.call(`kinds:${name}`, params, { via });
    for (const turn of JSONS.keys()) {
      const created = await call("create", rowOf(turn));
      expect(like(created, VALUES)).toEqual(rowOf(turn));
      const changed = await call("update", { id: created.id, ...rowOf(turn + 1) });
      expect(changed).toEqual({ id: created.id, ...rowOf(turn + 1) });
      expect(await call("view", { id: created.id })).toEqual(changed);
    }
    expect(like((await call("list", { limit: 1 })).data[0], VALUES)).toEqual(rowOf(1));
  });

  test("comes back as it was sent, over the command line", async () => {
    const rows = await Promise.all(
      [0, 3].map((turn) => app.call("kinds:create", rowOf(turn), { via: "cli" })),
    );
    expect(rows.map((row) => like(row, VALUES))).toEqual([rowOf(0), rowOf(3)]);
  });

  test("is stored as what it means, and a result can be written back", async () => {
    const row = await app.api.actions.call("kinds:create", {
      jsonb: "123",
      texts: [null],
      timestamptz: MOMENTS[0],
    });
    expect(row.timestamptz.getTime()).toBe(Date.parse(MOMENTS[0]));
    await app.api.actions.call("kinds:update", row);
    const [facts] = await app.api.db.db.execute(
      sql`select jsonb_typeof(jsonb) as json, texts[1] is null as hole, to_char(timestamptz, 'US') as micro from kinds where id = ${row.id}`,
    );
    expect(facts).toEqual({ json: "string", hole: true, micro: "123456" });
  });

  test("is read from the text of a form", async () => {
    const body = new URLSearchParams({
      price: "1.5",
      double: "NaN",
      real: "0.5",
      timestamptz: "2026-03-04T11:00:00.000001+01:00",
      interval: "P1M2DT3S",
      integers: "[1,null]",
    });
    expect(await (await fetch(`${app.url}/api/kinds`, { method: "POST", body })).json()).toMatchObject({
      price: "1.50",
      double: "NaN",
      real: 0.5,
      timestamptz: "2026-03-04T10:00:00.000001Z",
      interval: "1 mon 2 days 00:00:03",
      integers: [1, null],
    });
  });

  test.each([
    ["smallint", 32768],
    ["bigint", "9223372036854775808"],
    ["price", "1.005"],
    ["price", "10000"],
    ["price", "Infinity"],
    ["numeric", 0.1 + 0.2],
    ["numeric", "1,5"],
    ["numericNumber", 1.005],
    ["real", 1e39],
    ["text", "a\0"],
    ["text", "\ud800"],
    ["varchar", "abc "],
    ["char", "a"],
    ["time", "10:00:00.1234567"],
    ["time", "10:00+01"],
    ["timetz", "10:00"],
    ["milliseconds", "2026-03-04T10:00:00.1234Z"],
    ["timestamptz", "2026-03-04T10:00:00"],
    ["timestamptz", "2026-02-30"],
    ["timestampText", "2026-03-04T10:00:00+01:00"],
    ["date", "today"],
    ["dateObject", "2026-03-04T23:00:00Z"],
    ["interval", "soon"],
    ["mood", "other"],
  ])("a %s that cannot hold %j refuses it by name", async (key, value) => {
    await expect(app.call("kinds:create", { [key]: value })).rejects.toMatchObject({
      type: "VALIDATION",
      key,
    });
  });

  test("any moment, price, text or JSON survives", async () => {
    const digits = (count) => fc.stringMatching(new RegExp(`^[0-9]{${count - 1}}[1-9]$`));
    const date = fc.date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true });
    const row = fc.record({
      timestamptz: fc.tuple(date, digits(3)).map(([at, micro]) => at.toISOString().replace("Z", `${micro}Z`)),
      price: fc.tuple(fc.integer({ min: -9999, max: 9999 }), digits(2)).map((parts) => parts.join(".")),
      texts: fc.array(fc.option(fc.string())),
      jsonb: fc.oneof(fc.json(), fc.string()),
    });
    const survives = async (given) =>
      expect(like(await app.call("kinds:create", given), given)).toEqual(given);
    await fc.assert(
      fc.asyncProperty(row, async (given) => void (await survives({ ...given }))),
      { seed: 7, numRuns: 60 },
    );
  });
});
