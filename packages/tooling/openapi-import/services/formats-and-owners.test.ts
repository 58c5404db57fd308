import { join } from "node:path";
import { SignJWT } from "jose";
import { afterAll, expect, test, vi } from "vitest";
import { testApp } from "../../../testing/index.ts";
import { expectToPass } from "../../scaffold/generate/app.fixture.ts";
import { Apps, parseDocument } from "../apps.fixture.ts";
import { runImport } from "../index.ts";

const DOCUMENT = join(import.meta.dirname, "blog.fixture.yaml");
const SECRET = "s".repeat(32);
vi.stubEnv("SESSION_SECRET", SECRET);
const apps = new Apps();
const verdicts = await apps.judge([DOCUMENT]);
const root = join(apps.folder, "app1-loaded");
const app = await testApp({ root, workers: false });
afterAll(() => app.stop().finally(() => apps.remove()));

/** Sends `"POST /posts"` as the subject `sub`, or as nobody. */
async function send(sub, request, body = undefined, word = "Token") {
  const [method, path] = request.split(" ");
  const token = new SignJWT({ sub, iss: "SESSION", aud: "SESSION" }).setProtectedHeader({ alg: "HS256" });
  const authorization = `${word} ${await token.setExpirationTime("1m").sign(Buffer.from(SECRET))}`;
  const headers = { "content-type": "application/json", ...(sub && { authorization }) };
  const response = await fetch(`${app.url}/api${path}`, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, body: JSON.parse((await response.text()) || "null") };
}
const post = async (sub, fields) => (await send(sub, "POST /posts", { post: fields })).body.post;
const due = "2030-01-02T03:04:05.000Z";

test("the app type-checks, and its own tests pass and count the stubs", async () => {
  expect(verdicts).toMatchObject([{ outcome: "app" }]);
  const output = await expectToPass(root, "test", "--timeout", "60000");
  expect(output).toMatch(/ \d{3} pass\n 3 todo\n 0 fail/);
  expect(output).toContain("still stubs, and answer NOT_IMPLEMENTED: 3 ");
});

test("a wrapped body is stored under a slug of its own, and only its author changes it", async () => {
  const made = await post("ada", { title: "Café au lait", tag_list: ["food"] });
  expect(made).toEqual({
    slug: expect.stringMatching(/^cafe-au-lait-\w{8}$/),
    title: "Café au lait",
    tagList: ["food"],
    likesCount: 0,
    author: { username: "ada", bio: "" },
  });
  expect((await post("ada", { title: "Café au lait" })).slug).not.toBe(made.slug);
  const path = `/posts/${made.slug}`;
  expect((await send("bo", `PATCH ${path}`, { post: { title: "Mine" } })).status).toBe(403);
  expect((await send("bo", `DELETE ${path}`)).status).toBe(403);
  expect((await send("ada", `PATCH ${path}`, { post: {} })).body).toEqual({ post: made });
  await send("ada", `PATCH ${path}`, { post: { title: "Tea" } });
  expect((await send(undefined, `GET ${path}`)).body).toEqual({ post: { ...made, title: "Tea" } });
  expect((await send("ada", `DELETE ${path}`)).body).toEqual({ slug: made.slug, deleted: true });
  expect((await send(undefined, `GET ${path}`)).status).toBe(404);
});

test("a list counts its rows under the document's name, and splits a plural parameter", async () => {
  const [a, b] = [await post("cy", { title: "A", tag_list: ["x"] }), await post("cy", { title: "B" })];
  const list = async (query) => (await send(undefined, `GET /posts?${query}`)).body;
  expect(await list("author=cy&limit=1")).toEqual({ posts: [a], postsCount: 2 });
  expect(await list("tag=x")).toEqual({ posts: [a], postsCount: 1 });
  expect(await list(`slugs=${a.slug},${b.slug}`)).toEqual({ posts: [a, b], postsCount: 2 });
});

test("errors and tokens have the document's form", async () => {
  expect(await send("ada", "POST /posts", { post: {} })).toEqual({
    status: 400,
    body: {
      ok: false,
      code: "invalid",
      messages: ["post.title: Required"],
      errors: { title: [expect.any(String)] },
    },
  });
  expect(await send("ada", "POST /posts", { post: { title: "A" } }, "Bearer")).toMatchObject({
    status: 401,
    body: { ok: false, code: "unauthorized" },
  });
});

test("two paths reach one table, and neither lets a stranger in", async () => {
  const { body: board } = await send("1", "POST /boards", { name: "Home", ownerId: 2 });
  expect(board.ownerId).toBe(1);
  const cards = `/boards/${board.id}/cards`;
  const add = async () => (await send("1", `POST ${cards}`, { text: "Milk", due })).body;
  const [card, second] = [await add(), await add(), await add()];
  expect((await send("1", `GET /cards/${card.id}`)).body).toEqual(card);
  expect((await send("1", `GET ${cards}?ids=${card.id},${second.id}`)).body).toEqual([card, second]);

  expect((await send("2", "GET /boards")).body).toEqual([]);
  const reads = [
    `GET /boards/${board.id}`,
    `GET ${cards}`,
    `GET /cards/${card.id}`,
    `DELETE /cards/${card.id}`,
  ];
  for (const request of reads) expect((await send("2", request)).status, request).toBe(403);
  for (const request of [`POST ${cards}`, `PATCH /cards/${card.id}`])
    expect((await send("2", request, { due })).status, request).toBe(403);
  const { body: other } = await send("2", "POST /boards", { name: "Theirs" });
  expect((await send("1", `PATCH /cards/${card.id}`, { due, boardId: other.id })).status).toBe(403);
  expect((await send("01", "POST /boards", { name: "Not user 1" })).status).toBe(403);
});

test("an owner's rows are closed to strangers however far below they are", async () => {
  const add = async (path) => (await send("4", `POST ${path}`, { name: "A", text: "A", due })).body;
  const card = await add(`/boards/${(await add("/boards")).id}/cards`);
  const check = await add(`/cards/${card.id}/checks`);
  const remark = await add(`/checks/${check.id}/remarks`);
  expect((await send("4", `GET /remarks/${remark.id}`)).body).toEqual({ ...remark, author: "4" });
  expect((await send("4", "GET /checks")).body).toEqual([check]);
  expect((await send("5", "GET /checks")).body).toEqual([]);
  for (const path of [`/checks/${check.id}`, `/remarks/${remark.id}`])
    expect((await send("5", `GET ${path}`)).status, path).toBe(403);
  for (const path of [`/cards/${card.id}/checks`, `/checks/${check.id}/remarks`])
    expect((await send("5", `POST ${path}`, { text: "B" })).status, path).toBe(403);
});

test("a row may refer to a private row only for its owner, and is given the time that it was added", async () => {
  const boardId = (await send("9", "POST /boards", { name: "A" })).body.id;
  expect((await send("10", "POST /pins", { boardId })).status).toBe(403);
  expect((await send("9", "POST /pins", { boardId })).body).toEqual({ boardId, addedAt: expect.any(String) });
});

test("the report says where a 403 has no check, and what an owner's id must be", async () => {
  const { notes } = await runImport({
    root: apps.create(),
    document: DOCUMENT,
    dryRun: true,
    from: 6,
    to: 6,
  });
  const places = (text) => notes.filter(({ message }) => message.includes(text)).map(({ at }) => at);
  expect(places("checks no owner")).toEqual(['paths["/pins/{id}"].get']);
  expect(places('a valid "ownerId"')).toEqual(['paths["/boards"].post']);
});

test("a PUT that requires nothing keeps what it leaves out", async () => {
  const made = await post("di", { title: "Kept" });
  expect((await send("di", `PUT /posts/${made.slug}`, { post: {} })).body).toEqual({ post: made });
});

test("a PUT creates the row where no POST does, and never takes another parent's", async () => {
  const slotOf = async (sub) => `/boards/${(await send(sub, "POST /boards", { name: "A" })).body.id}/slots/7`;
  const [mine, theirs] = [await slotOf("6"), await slotOf("7")];
  for (const text of ["New", "Replaced"])
    expect((await send("6", `PUT ${mine}`, { text })).body).toEqual({ id: 7, text });
  expect((await send("7", `PUT ${mine}`, { text: "Taken" })).status).toBe(403);
  expect((await send("7", `PUT ${theirs}`, { text: "Taken" })).status).toBe(409);
  expect((await send("6", `GET ${mine}`)).body).toEqual({ id: 7, text: "Replaced" });
});

test("a row may come as a list of one, under a key that its path names and types differently", async () => {
  const { body } = await send("ada", "POST /groups", { subject: "Tea" });
  expect(body).toEqual({ groups: [{ gid: expect.stringMatching(/^[1-9]\d{8}$/), subject: "Tea" }] });
  const [{ gid }] = body.groups;
  await send("ada", `PATCH /groups/${gid}`, { subject: "Milk" });
  expect((await send("ada", `GET /groups/${gid}`)).body).toEqual({ groups: [{ gid, subject: "Milk" }] });
});

test("its script prints a token that the app takes, given only the secret", async () => {
  const sign = (SESSION_SECRET) =>
    Bun.$`${process.execPath} scripts/sign-session.ts 8`.cwd(root).env({ SESSION_SECRET }).quiet().nothrow();
  const headers = { authorization: `Token ${(await sign(SECRET)).text().trim()}` };
  expect((await fetch(`${app.url}/api/checks`, { headers })).status).toBe(200);
  expect(String((await sign("")).stderr)).toContain("Set SESSION_SECRET");
});

test("a date-time that only a delete's response declares is kept as one", async () => {
  const cards = `/boards/${(await send("3", "POST /boards", { name: "Work" })).body.id}/cards`;
  expect((await send("3", `POST ${cards}`, { due: "soon" })).status).toBe(400);
  const { id, created } = (await send("3", `POST ${cards}`, { due })).body;
  expect(await send("3", `DELETE /cards/${id}`)).toEqual({ status: 200, body: { id, due, created } });
});

test("rows under a parameter that names no table are kept apart, and a receipt gives the id", async () => {
  const { orderId } = (await send(undefined, "POST /regions/eu/orders", { Item: "Tea" })).body;
  const order = { id: orderId, item: "Tea", status: "open" };
  expect((await send(undefined, `GET /regions/eu/orders/${orderId}`)).body).toEqual(order);
  expect((await send(undefined, `GET /regions/us/orders/${orderId}`)).status).toBe(404);
});

test("a collection at the root gets ids that fit its path, and links to its rows", async () => {
  const { body } = await send("ada", "POST ", { to: "there" });
  expect(body).toEqual({
    id: expect.stringMatching(/^LN[\dA-F]{20}$/),
    to: "there",
    href: `/api/${body.id}`,
  });
  expect((await send("ada", `GET /${body.id}`)).body).toEqual(body);
});

test.each([
  ["POST /invoices", { memo: "A total must be worked out" }],
  ["GET /favorites", undefined],
  ["POST /posts/a/publish", undefined],
])("%s needs business logic, and makes nothing up", async (request, body) => {
  expect((await send("ada", request, body)).status).toBe(501);
});

test("the tables and action names of an earlier import stay", () => {
  const read = (...generated) => parseDocument(DOCUMENT, generated).api;
  const cardTables = ({ resources }) =>
    new Set(resources.flatMap(({ entity }) => (entity?.named?.name === "Card" ? entity.tableName : [])));
  expect([...cardTables(read())]).toEqual(["cards"]);
  expect([...cardTables(read("schema/board-cards.ts"))]).toEqual(["cards", "board_cards"]);
  expect(read().operations[1].actionName).toBe("post:create");
  const put = (api) => api.operations.find(({ method }) => method === "PUT").actionName;
  expect(put(read("post:replace"))).toBe("post:replace");
  expect(read("post:post").operations[1].actionName).toBe("post:post");
});
