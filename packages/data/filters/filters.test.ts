import { join } from "node:path";
import { validate } from "@readme/openapi-parser";
import { Ajv2020 } from "ajv/dist/2020.js";
import { and, eq, gt, sql } from "drizzle-orm";
import * as fc from "fast-check";
import { filterInputs } from "nuncio/data";
import { testApp } from "nuncio/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { flats, leases } from "../../../tests/fixtures/filters/schema/flats.ts";
import { toJson } from "../../core/index.ts";
import { filters, rows, truthOf } from "./model.fixture.ts";

const app = await testApp({
  root: join(import.meta.dirname, "../../../tests/fixtures/filters"),
  env: { ENCRYPTION_KEYS: `k1:${Buffer.alloc(32, 1).toString("base64")}` },
  config: { log: { level: "debug" } },
  workers: false,
});
afterAll(app.stop);
const { db } = app.api.db;

const idsOf = ({ data }) => data.map(({ id }) => id);
const ids = async (filter, more) => idsOf(await app.call("flats:list", { filter, limit: 100, ...more }));
const get = async (query) => (await fetch(`${app.url}/api/flats?${query}`)).json();
const refusal = (params, action = "flats:list") => app.call(action, params).catch((error) => error);
const document = await (await fetch(`${app.url}/api/openapi.json`)).json();

async function fill(values) {
  await db.delete(flats);
  await db.insert(flats).values(values);
}

const table = (await fc.sample(rows, { numRuns: 60, seed: 1 })).map((row, id) => ({ ...row, id }));

describe("any filter", () => {
  beforeAll(() => fill(table));

  test("finds the rows that a plain model does, with SQL's nulls", async () => {
    const agrees = fc.asyncProperty(filters(), async (filter) => {
      const expected = table.filter((row) => truthOf(filter, row)).map(({ id }) => id);
      expect(await ids(JSON.parse(toJson(filter)))).toEqual(expected);
    });
    await fc.assert(agrees, { numRuns: 600, seed: 7 });
  });

  test("composes with another condition", async () => {
    const inputs = filterInputs(flats, { columns: ["rent"] });
    const { filter } = inputs.parse({
      filter: {
        or: [
          ["isNull", "rent"],
          ["isNotNull", "rent"],
        ],
      },
    });
    for (const both of [and(eq(flats.id, 3), filter), and(filter, eq(flats.id, 3))]) {
      expect(await db.select({ id: flats.id }).from(flats).where(both)).toEqual([{ id: 3 }]);
    }
    const related = await db.query.flats.findMany({ where: and(filter, gt(flats.id, 58)) });
    expect(idsOf({ data: related })).toEqual([59]);
  });

  test("fits the OpenAPI document, which refuses what the server does", async () => {
    expect(await validate(structuredClone(document))).toMatchObject({ valid: true });
    const { content } = document.paths["/api/flats"].get.parameters.find(({ name }) => name === "filter");
    const ajv = new Ajv2020({ strict: false, validateFormats: false });
    const fits = ajv.compile({ ...content["application/json"].schema, components: document.components });
    await fc.assert(
      fc.asyncProperty(filters(2), (filter) => fits(JSON.parse(toJson(filter)))),
      { seed: 7 },
    );
    expect(
      [
        ["eq", "doorCode", "1"],
        ["eq", "rent", "x"],
        ["like", "rent", "1"],
      ].filter((each) => fits(each)),
    ).toEqual([]);
  });

  test("of arbitrary parts is answered or refused as VALIDATION", async () => {
    const part = fc.oneof(
      fc.constantFrom("rent", "meta", "meta.a", "tags", "name", "listedAt"),
      fc.jsonValue({ maxDepth: 2 }),
    );
    const operator = fc.constantFrom(
      "and",
      "not",
      "eq",
      "lt",
      "in",
      "between",
      "like",
      "contains",
      "aroundLatLng",
    );
    const junk = fc.tuple(operator, fc.array(part, { maxLength: 3 })).map(([head, rest]) => [head, ...rest]);
    const isClean = fc.asyncProperty(fc.oneof(junk, junk, fc.jsonValue()), async (filter) => {
      expect([undefined, "VALIDATION"]).toContain((await refusal({ filter })).type);
    });
    await fc.assert(isClean, { numRuns: 400, seed: 7 });
  });
});

describe("on known rows", () => {
  beforeAll(async () => {
    await fill([
      {
        id: 1,
        name: "50% loft",
        rent: 900,
        meta: { floor: 10, extras: ["bath"] },
        lat: 48.8584,
        lng: 2.2945,
      },
      {
        id: 2,
        name: "500 lofts",
        rent: 1400,
        meta: { floor: 9, extras: "sunbathing" },
        lat: 48.8606,
        lng: 2.3376,
      },
      { id: 3, name: null, rent: 1000, doorCode: "1234" },
      { id: 4, name: "a_b", rent: 900, listedAt: sql`'2026-03-04 10:00:00.000001Z'` },
      { id: 5, name: "007", rent: 2000, listedAt: sql`'2026-03-04 10:00:00.000002Z'` },
    ]);
  });
  const filter = {
    and: [
      ["between", "rent", 900, 1400],
      [
        "or",
        [
          ["like", "name", "%loft%"],
          ["isNull", "name"],
        ],
      ],
    ],
  };

  test.each(["local", "http", "websocket", "cli", "task"])(
    "filter, sort and fields work via %s",
    async (via) => {
      const { data } = await app.call("flats:list", { filter, sort: ["-rent"], fields: ["rent"] }, { via });
      expect(data).toEqual([{ rent: 1400 }, { rent: 1000 }, { rent: 900 }]);
    },
  );

  test("a query string carries JSON text, or keys whose text is read by the column's type", async () => {
    const text = encodeURIComponent(JSON.stringify(filter));
    expect(idsOf(await get(`filter=${text}&sort=-rent,name&fields=id,name`))).toEqual([2, 3, 1]);
    expect(idsOf(await get("filter[0]=eq&filter[1]=name&filter[2]=007"))).toEqual([5]);
    const keys = "filter[not][0]=in&filter[not][1]=rent&filter[not][2][]=900&filter[not][2][]=1400";
    expect(idsOf(await get(`${keys}&sort=-rent&sort=name`))).toEqual([5, 3]);
    expect(idsOf(await get("filter=&sort=&fields="))).toEqual([1, 2, 3, 4, 5]);
    expect((await get("filter=[1,")).error).toMatchObject({ type: "VALIDATION", key: "filter" });
  });

  test.each([
    [["contains", "name", "50%"], [1]],
    [["contains", "name", "_"], [4]],
    [["eq", "name", "' or 1=1 --"], []],
    [["isNotNull", "meta.floor'} or true --"], []],
    [["gt", "listedAt", "2026-03-04T10:00:00.000001Z"], [5]],
    [["contains", "meta", { floor: 9 }], [2]],
    [
      ["contains", "meta.extras", "bath"],
      [1, 2],
    ],
    // From the Eiffel Tower to the Louvre is 3,163 m.
    [["aroundLatLng", ["lat", "lng"], [48.8584, 2.2945], 3150], [1]],
    [
      ["aroundLatLng", ["lat", "lng"], [48.8584, 2.2945], 3175],
      [1, 2],
    ],
  ])("%j finds %j", async (filter, expected) => expect(await ids(filter)).toEqual(expected));

  test("a sort may be by a path, ends in the primary key, and can be paged", async () => {
    expect(await ids(undefined, { sort: "-rent" })).toEqual([5, 2, 3, 4, 1]);
    const first = await app.call("flats:list", { sort: "meta.floor", limit: 1 });
    const rest = await ids(undefined, { sort: "meta.floor", cursor: first.pagination.next });
    expect([...idsOf(first), ...rest]).toEqual([2, 1, 3, 4, 5]);
  });

  test("the default sort may use a column that callers cannot", async () => {
    const { sort } = filterInputs(flats, { columns: ["name"], defaultSort: ["-rent"] }).parse({});
    expect(
      idsOf({
        data: await db
          .select()
          .from(flats)
          .orderBy(...sort),
      }),
    ).toEqual([5, 2, 3, 4, 1]);
  });

  test("a query is logged with its time and no values", async () => {
    await ids(["eq", "name", "needle"]);
    const line = app.logs.findLast(({ msg, sql }) => msg === "query" && sql.includes('"flats"'));
    expect(line).toMatchObject({
      sql: expect.stringContaining('"name" = $1'),
      durationMs: expect.any(Number),
    });
    expect(JSON.stringify(line)).not.toContain("needle");
  });
});

describe("bad input", () => {
  const nested = (depth) => (depth === 0 ? ["isNull", "name"] : ["not", nested(depth - 1)]);

  test.each([
    [["eq", "rnet", 1], "filter.1", 'Did you mean "rent"'],
    [["eq", "constructor", 1], "filter.1", "Expected one of the columns"],
    [["betwen", "rent", 1, 2], "filter.0", 'Did you mean "between"'],
    [["between", "rent", 1], "filter", '["between", column, least, most]'],
    [{ or: [["eq", "rent", "3"]] }, "filter.or.0.2", "expected number"],
    [["eq", "rent", 2 ** 31], "filter.2", "2147483647"],
    [["eq", "rent", null], "filter.2", "Use isNull"],
    [["eq", "listedAt", "03/04/2026"], "filter.2", "real date"],
    [["eq", "name", "a\0"], "filter.2", "NUL"],
    [["eq", "rent.a", 1], "filter.1", "no such path"],
    [["like", "rent", "1%"], "filter.1", "matched as text"],
    [["like", "name", "a\\"], "filter.2", "lone backslash"],
    [["aroundLatLng", ["lat", "name"], [0, 0], 1], "filter.1.1", "degrees"],
    [["aroundLatLng", ["lat", "lng"], [91, 0], 1], "filter.2", "90"],
    [{ and: [], or: [] }, "filter", "one key"],
    [nested(9), `filter${".1".repeat(9)}`, "at most 8 deep"],
    [["and", Array(50).fill(nested(0))], "filter.1.49", "at most 50 conditions"],
    [["in", "rent", Array(501).fill(1)], "filter.2", "at most 500 values"],
  ])("case %# is refused where it is wrong", async (filter, key, message) => {
    expect(await refusal({ filter })).toMatchObject({
      type: "VALIDATION",
      key,
      message: expect.stringContaining(message),
    });
  });

  test.each([
    (name) => ({ filter: ["isNull", name] }),
    (name) => ({ filter: ["aroundLatLng", [name, name], [0, 0], 1] }),
    (name) => ({ sort: `-${name}` }),
    (name) => ({ fields: [name] }),
  ])("an unlisted column is refused as an unknown one is, %#", async (paramsWith) => {
    const unknown = await refusal(paramsWith("windowCode"));
    expect(unknown.type).toBe("VALIDATION");
    for (const name of ["doorCode", "door_code", "id; drop table flats"]) {
      expect((await refusal(paramsWith(name))).message).toBe(unknown.message);
    }
  });

  test("a mistake in the options stops the start", () => {
    expect(() => filterInputs(flats, { columns: ["rnet"] })).toThrow(
      'no column "rnet". Did you mean "rent"?',
    );
    expect(() => filterInputs(leases, { columns: [], sort: ["iban"] })).toThrow('"iban" cannot be sorted by');
    expect(() => filterInputs(flats, { columns: [], maxDepth: Number.NaN })).toThrow("maxDepth");
  });
});

describe("rich columns", () => {
  const found = async (params) => idsOf(await app.call("leases:list", params, { via: "http" }));
  beforeAll(async () => {
    await db.insert(leases).values([
      { id: 1, iban: "DE89370400", deposit: { amount: 500n, currency: "EUR" }, retry: { count: 10 } },
      {
        id: 2,
        iban: "FR14200410",
        deposit: { amount: 900n, currency: "USD" },
        retry: { count: 9, lastError: "Late" },
      },
      { id: 3, note: "Quiet" },
    ]);
  });

  test.each([
    [["eq", "iban", "DE89370400"], [1]],
    [["in", "iban", ["FR14200410", "none"]], [2]],
    [["isNotNull", "note"], [3]],
    [["gte", "deposit", { amount: "500", currency: "EUR" }], [1]],
    [["eq", "deposit.currency", "USD"], [2]],
    [["gt", "retry.count", 9], [1]],
    [["contains", "retry.lastError", "at"], [2]],
  ])("%j finds %j", async (filter, expected) => expect(await found({ filter })).toEqual(expected));

  test.each([
    ["retry.count", [2, 1, 3]],
    ["-deposit.currency", [3, 2, 1]],
  ])("%s sorts and pages", async (sort, expected) => {
    const first = await app.call("leases:list", { sort, limit: 2 });
    expect([...idsOf(first), ...(await found({ sort, cursor: first.pagination.next }))]).toEqual(expected);
  });

  test.each([
    [{ filter: ["gt", "iban", "A"] }, "encrypted"],
    [{ filter: ["like", "iban", "DE%"] }, "encrypted"],
    [{ filter: ["eq", "note", "Quiet"] }, "encrypted"],
    [{ sort: "iban" }, "encrypted"],
    [{ fields: "iban" }, "Expected some of id, deposit, retry"],
    [{ filter: ["eq", "retry.cuont", 1] }, "column retry has no such path"],
    [{ filter: ["eq", "retry.count", "1"] }, "expected number"],
  ])("%j is an error, not an empty result", async (params, message) => {
    expect(await refusal(params, "leases:list")).toMatchObject({
      type: "VALIDATION",
      message: expect.stringContaining(message),
    });
  });

  test("a value that is searched for in an encrypted column stays out of the log", async () => {
    expect(await found({ filter: ["eq", "iban", "DE89370400"] })).toEqual([1]);
    expect(app.logs).toContainEqual(expect.objectContaining({ action: "leases:list", outcome: "OK" }));
    expect(JSON.stringify(app.logs)).not.toContain("DE89370400");
  });
});
