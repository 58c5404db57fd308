import { join } from "node:path";
import { getFile, storeFile } from "nuncio/files";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import { users } from "../schema/users.ts";

const app = await testApp({ root: join(import.meta.dirname, ".."), workers: false });
afterAll(app.stop);

const GIF = "GIF89a\x01\0\x01\0\0\0\0;";
const options = { via: "http", as: { userId: (await app.create(users)).id } };
const view = (id) => fetch(`${app.url}/api/avatars/${id}`);

async function upload(content) {
  const image = new File([content], "holiday.png", { type: "image/png" });
  return (await app.call("avatar:upload", { image }, options)).user.avatarId;
}

test("anyone sees the picture, with the type of its bytes and without its name", async () => {
  const response = await view(await upload(GIF));
  expect([response.headers.get("content-type"), await response.text()]).toEqual(["image/gif", GIF]);
  expect(response.headers.get("content-disposition")).not.toContain("holiday");
});

test("a picture that is replaced or removed is deleted, also among uploads at once", async () => {
  const ids = await Promise.all([GIF, GIF, GIF, GIF].map(upload));
  const stored = async () => (await Promise.all(ids.map(getFile))).filter(Boolean);
  const { user } = await app.call("session:view", {}, options);
  expect(await stored()).toMatchObject([{ id: user.avatarId }]);
  await app.call("avatar:delete", {}, options);
  expect(await stored()).toEqual([]);
});

test.each([
  ["a page", "<html><script>alert(1)</script></html>"],
  ["an SVG", '<svg xmlns="http://www.w3.org/2000/svg"/>'],
  ["an empty file", ""],
  ["a large file", GIF.padEnd(2_000_001)],
])("%s is refused, and the old picture stays", async (_what, content) => {
  const id = await upload(GIF);
  await expect(upload(content)).rejects.toMatchObject({ type: "VALIDATION" });
  expect((await view(id)).status).toBe(200);
});

test("a stored file that is no one's picture is not served", async () => {
  const { id } = await storeFile(new Blob([GIF]));
  expect((await view(id)).status).toBe(404);
});
