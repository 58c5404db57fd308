import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { sql } from "drizzle-orm";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { sharedBrowser } from "../../../tests/browser.fixture.ts";
import { WEED } from "../../../tests/programs.fixture.ts";
import { S3Server } from "../../../tests/s3-server.fixture.ts";
import { api, db } from "../../app/public.ts";
import { copyOf, nuncio, spawnNuncio } from "../../cli/spawn.fixture.ts";
import { createTenant, dropTenant, withTenant } from "../../data/index.ts";
import { type TestApp, testApp } from "../../testing/index.ts";
import {
  completeUpload,
  createUpload,
  deleteFile,
  fileUrl,
  getFile,
  readFileStream,
  storeFile,
} from "./index.ts";
import { loadSigner } from "./optional-dependencies.ts";
import { PAGES, PNG, root } from "./samples.fixture.ts";
import { readLocation } from "./storage/location.ts";
import { S3Storage } from "./storage/s3.ts";
import type { Upload } from "./uploads.ts";

const visit = sharedBrowser();
let s3: Promise<S3Server>;
// It starts while the tests on a folder run.
beforeAll(() => {
  if (WEED) s3 = S3Server.open();
});
afterAll(async () => (await s3)?.[Symbol.asyncDispose]());

const text = (content: string): Blob => new Blob([content]);
const read = async (...args: Parameters<typeof readFileStream>): Promise<string> =>
  new Response(await readFileStream(...args)).text();
const failure = (type: string, message = ""): object => ({ type, message: expect.stringContaining(message) });

describe.for(["a folder", "S3"])("on %s", (backend) => {
  const isS3 = backend === "S3";
  if (isS3 && !WEED) return void test.skip("SeaweedFS is not installed");
  let app: TestApp;

  beforeAll(async () => {
    app = await testApp({ root, workers: false, env: isS3 ? { FILES_URL: (await s3).url("app") } : {} });
    return () => app.stop();
  });

  /** Everything in the storage, also what is half written. */
  async function stored(): Promise<string[]> {
    const folder = app.env["FILES_URL"] ?? "";
    if (isS3) return (await s3).keys("app");
    return existsSync(folder) ? [...new Bun.Glob("**").scanSync(folder)] : [];
  }
  const storedFiles = async (): Promise<string[]> =>
    (await stored()).filter((key) => !key.startsWith("pending/"));
  const sweep = (): Promise<unknown> => app.call("files:cleanup");
  async function sweepDaysLater(): Promise<void> {
    await db.execute(
      sql`update nuncio.files set complete_by = complete_by - interval '2 days' where key is null`,
    );
    await db.execute(sql`update nuncio.file_removals set due_at = due_at - interval '2 days'`);
    await sweep();
  }
  const get = (path: string, init?: RequestInit): Promise<Response> => fetch(new URL(path, app.url), init);
  const put = ({ url, method, headers }: Upload, body: BodyInit, more = {}): Promise<Response> =>
    get(url, { method, headers: { ...headers, ...more }, body });
  const pngUpload = (): Promise<Upload> =>
    createUpload({ name: "a.png", size: PNG.length, type: "image/png" });

  // So each test also shows that nothing of the one before is left for good.
  beforeEach(async () => {
    await db.execute(sql`delete from nuncio.files`);
    await sweepDaysLater();
    expect(await stored()).toEqual([]);
  });

  describe("storing", () => {
    test("a file is stored, read and deleted", async () => {
      const file = await storeFile(new File(["0123456789"], "../../etc/digits.png", { type: "image/png" }));
      expect(file).toEqual({
        id: file.id,
        name: "digits.png",
        type: "text/plain",
        size: 10,
        createdAt: expect.any(Date),
      });
      expect(await getFile(file.id)).toEqual(file);
      expect(await stored()).toEqual([expect.stringMatching(/^files\/[\da-f/-]+$/)]);
      const ranges = [{}, { start: 2, end: 5 }, { start: 8, end: 99 }, { start: 10 }];
      expect(await Promise.all(ranges.map((range) => read(file.id, range)))).toEqual([
        "0123456789",
        "234",
        "89",
        "",
      ]);
      await sweepDaysLater();
      expect(await read(file.id)).toBe("0123456789");

      for (const use of [getFile, readFileStream, deleteFile])
        await expect(use(file)).rejects.toThrow("a file's id");
      expect([await deleteFile(file.id), await deleteFile(file.id)]).toEqual([true, false]);
      await expect(readFileStream(file.id)).rejects.toMatchObject(failure("NOT_FOUND"));
      await app.drainJobs();
      expect(await stored()).toEqual([]);
    });

    test.for([0, 5 * 1024 * 1024, 6_000_001])("a stream of %i bytes arrives whole", async (size) => {
      const bytes = randomBytes(size);
      async function* reusingOneBuffer() {
        const buffer = Buffer.alloc(300_000);
        for (let at = 0; at < size; at += buffer.length) yield buffer.subarray(0, bytes.copy(buffer, 0, at));
      }
      const file = await storeFile(reusingOneBuffer());
      expect(file.size).toBe(size);
      for (const path of [fileUrl(file.id), `/api/file/${file.id}`]) {
        const response = await get(path);
        // Bun sends a stream, which is what comes from S3, without its length.
        if (!isS3 || response.redirected) expect(response.headers.get("content-length")).toBe(String(size));
        expect(bytes.equals(await response.bytes())).toBe(true);
        if (size === 0) continue;
        const part = await get(path, { headers: { range: "bytes=1000000-3999999" } });
        expect(bytes.subarray(1e6, 4e6).equals(await part.bytes())).toBe(true);
      }
      const middle = await Array.fromAsync(await readFileStream(file.id, { start: 1e6, end: 4e6 }));
      expect(bytes.subarray(1e6, 4e6).equals(Buffer.concat(middle))).toBe(true);
    });

    test("a refused or failed file leaves nothing", async () => {
      const fake = new File(["text"], "a.png", { type: "image/png" });
      await expect(storeFile(fake, { types: ["image/png"] })).rejects.toMatchObject(
        failure("VALIDATION", "is text/plain"),
      );
      await expect(storeFile(PNG, { maxSize: PNG.length - 1 })).rejects.toMatchObject(failure("TOO_LARGE"));
      await expect(storeFile(PNG, { maxsize: 1 })).rejects.toThrow('Unrecognized key: "maxsize"');
      await expect(storeFile("/etc/hosts")).rejects.toThrow("takes a File");
      async function* broken() {
        yield new Uint8Array(9_000_000);
        throw new Error("The source broke");
      }
      await expect(storeFile(broken())).rejects.toThrow("The source broke");
      expect(await stored()).toEqual([]);
      expect(await storeFile(PNG, { types: ["image/*"], maxSize: PNG.length })).toMatchObject({
        type: "image/png",
      });
    });
  });

  describe("serving", () => {
    test.for(["a link", "an action"])("%s answers ranges and conditions", async (way) => {
      const { id } = await storeFile(text("0123456789"), { name: 'ré"sumé\r\nX: 1.txt' });
      const path = way === "a link" ? fileUrl(id) : `/api/file/${id}`;
      const ask = async (headers: Record<string, string>): Promise<unknown[]> => {
        const response = await get(path, { headers });
        return [response.status, response.headers.get("content-range"), await response.text()];
      };
      const { headers } = await get(path);
      const shown = {
        "content-length": "10",
        "content-type": "text/plain; charset=utf-8",
        "content-disposition": `inline; filename="r__sum_X_ 1.txt"; filename*=UTF-8''r%C3%A9%22sum%C3%A9X%3A%201.txt`,
        "accept-ranges": "bytes",
      };
      expect(Object.fromEntries(headers)).toMatchObject(shown);
      const head = await get(path, { method: "HEAD" });
      expect(Object.fromEntries(head.headers)).toMatchObject(shown);

      expect(await ask({ range: "bytes=2-4" })).toEqual([206, "bytes 2-4/10", "234"]);
      expect(await ask({ range: "bytes=0-" })).toEqual([206, "bytes 0-9/10", "0123456789"]);
      expect(await ask({ range: "bytes=-3" })).toEqual([206, "bytes 7-9/10", "789"]);
      expect(await ask({ range: "bytes=10-" })).toEqual([416, "bytes */10", expect.any(String)]);
      expect(await ask({ range: "bytes=2-4", "if-range": '"other"' })).toEqual([200, null, "0123456789"]);
      expect((await ask({ "if-match": '"other"' }))[0]).toBe(412);
      for (const etag of [headers.get("etag") ?? "", head.headers.get("etag") ?? ""]) {
        expect(await ask({ range: "bytes=8-", "if-range": etag })).toEqual([206, "bytes 8-9/10", "89"]);
        expect(await ask({ "if-none-match": etag })).toEqual([304, null, ""]);
      }
    });

    test("a link lasts as long as asked, and at most 2% or a minute longer", () => {
      onTestFinished(() => void vi.useRealTimers());
      for (const now of [1_800_000_000_000, 1_800_000_000_001, 1_800_000_059_999]) {
        vi.useFakeTimers({ toFake: ["Date"], now });
        for (const expiresIn of [1500, 900_000, 3600_000, 365 * 86_400_000]) {
          const link = new URL(fileUrl(crypto.randomUUID(), { expiresIn }), app.url);
          const extra = Number(link.searchParams.get("expires")) * 1000 - now - expiresIn;
          expect(extra).toBeGreaterThanOrEqual(0);
          expect(extra).toBeLessThan(Math.min(60_000, Math.max(1000, expiresIn * 0.02)));
        }
      }
    });

    test("a link cannot be changed, and ends at its time or with its file", async () => {
      const [{ id }, other] = await Promise.all([storeFile(PNG), storeFile(PNG)]);
      const link = fileUrl(id, { expiresIn: "10s", download: true });
      const response = await get(link);
      expect([response.redirected, response.headers.get("content-disposition")]).toEqual([
        isS3,
        expect.stringMatching(/^attachment/),
      ]);
      if (isS3)
        expect(Number(new URL(response.url).searchParams.get("X-Amz-Expires"))).toBeLessThanOrEqual(11);
      const changed = [
        link.replace(id, other.id),
        link.replace(id, "..%2Fid"),
        link.replace("expires=", "expires=1"),
        link.replace("&download", ""),
        link.replace(/signature=[^&]+/, "signature=é"),
        `/_files/${id}`,
      ];
      for (const path of changed) expect((await get(path)).status, path).toBe(404);

      vi.useFakeTimers({ toFake: ["Date"], now: Date.now() - 12_000 });
      const expired = fileUrl(id, { expiresIn: "10s" });
      vi.useRealTimers();
      expect((await (await get(expired)).json()).error).toMatchObject(failure("FORBIDDEN", "expired"));

      await deleteFile(id);
      expect((await get(link)).status).toBe(404);
      await app.drainJobs();
      expect((await get(response.url)).status).toBe(404);
    });

    test("no file runs a script in Chromium, and images still show", async (context) => {
      const urls = new Map<string, string[]>();
      for (const [type, page] of Object.entries(PAGES)) {
        const upload = await createUpload({ name: "page.html", size: page.length, type });
        await put(upload, page);
        expect((await completeUpload(upload.id)).type).toBe(type);
        urls.set(type, [fileUrl(upload.id), `/api/file/${upload.id}`]);
      }
      // The strictest case: a proxy puts the app and S3 on one origin. It can also drop a header.
      using proxy = Bun.serve({
        hostname: "127.0.0.1",
        port: 0,
        async fetch({ url }) {
          const query = new URL(url).searchParams;
          const path = query.get("path");
          if (!path)
            return new Response(query.get("page") ?? "<p>Home", { headers: { "content-type": "text/html" } });
          const response = await get(path);
          const headers = new Headers(response.headers);
          headers.delete(query.get("drop") ?? "none");
          return new Response(await response.bytes(), { headers });
        },
      });
      const through = (query: Record<string, string>): string => `${proxy.url}?${new URLSearchParams(query)}`;
      const { page } = await visit(context, proxy.url.href);
      const logged: string[] = [];
      page.on("console", (message) => logged.push(message.text()));
      async function runs(url: string): Promise<boolean> {
        await page.goto(url).catch((error) => expect(error.message).toContain("Download is starting"));
        return logged.includes("The script ran");
      }
      for (const [type, [link = "", action = ""]] of urls) {
        expect(await runs(through({ path: link })), type).toBe(false);
        if (!/html|xml/.test(type)) continue;
        expect(await runs(app.url + action), type).toBe(false);
        for (const drop of ["content-disposition", "content-security-policy"]) {
          expect(await runs(through({ path: link, drop })), `${type} without ${drop}`).toBe(false);
        }
      }
      expect(await runs(through({ page: PAGES["text/html"] ?? "" }))).toBe(true);

      const images = [fileUrl((await storeFile(PNG)).id), urls.get("image/svg+xml")?.[0]];
      await page.setContent(images.map((path) => `<img src="${app.url}${path}">`).join(""));
      expect(await page.$$eval("img", (all) => all.map((image) => image.naturalWidth))).toEqual([1, 7]);
    });
  });

  describe("direct uploads", () => {
    test("Chromium sends a file that is larger than the body limit, which other routes keep", async (context) => {
      const { page } = await visit(context, `${app.url}/api/file/none`);
      const file = await page.evaluate(
        async (start) => {
          const file = new File([new Uint8Array(start), new Uint8Array(3_000_000)], "big.png", {
            type: "image/png",
          });
          const post = async (path: string, json: object) =>
            (
              await fetch(path, {
                method: "POST",
                body: JSON.stringify(json),
                headers: { "content-type": "application/json" },
              })
            ).json();
          const { id, url, method, headers } = await post("/api/uploads", {
            name: file.name,
            size: file.size,
            type: file.type,
          });
          await fetch(url, { method, headers, body: file });
          return post(`/api/uploads/${id}`, {});
        },
        [...PNG],
      );
      expect(file).toMatchObject({ name: "big.png", type: "image/png", size: PNG.length + 3_000_000 });
      expect((await (await get(file.url)).bytes()).length).toBe(file.size);
      expect((await get("/api/uploads", { method: "POST", body: new Uint8Array(100_001) })).status).toBe(413);
    });

    test("the link takes only its size and type", async () => {
      const upload = await pngUpload();
      const refused = [
        await put(upload, new Uint8Array(PNG.length + 1)),
        await put(upload, PNG.slice(1)),
        await put(upload, PNG, { "content-type": "text/html" }),
      ];
      expect(refused.map(({ status }) => status)).toEqual([403, 403, 403]);
      expect((await put({ ...upload, url: upload.url.replace(/(signature=)./i, "$1~") }, PNG)).ok).toBe(
        false,
      );
      expect((await put({ ...upload, url: fileUrl(upload.id) }, PNG)).status).toBe(404);
      await expect(completeUpload(upload.id)).rejects.toMatchObject(failure("CONFLICT", "not been uploaded"));
      expect(await stored()).toEqual([]);

      const bad = (fields: object): Promise<unknown> =>
        createUpload({ name: "a", size: 1, type: "", ...fields });
      await expect(bad({ type: "a/b\r\nx: y" })).rejects.toMatchObject(failure("VALIDATION", "media type"));
      await expect(bad({ size: -1 })).rejects.toMatchObject(failure("VALIDATION", "whole number"));
      await expect(bad({ size: 6e9 })).rejects.toMatchObject(failure("TOO_LARGE"));
    });

    test("it is no file until its bytes pass, and then they cannot be replaced", async () => {
      const upload = await pngUpload();
      const page = "<html>".padEnd(PNG.length);
      await put(upload, page);
      expect(await getFile(upload.id)).toBeUndefined();
      expect((await get(fileUrl(upload.id))).status).toBe(404);
      expect((await get(upload.url)).ok).toBe(false);
      await expect(completeUpload(upload.id)).rejects.toMatchObject(failure("VALIDATION", "is text/html"));

      await put(upload, PNG);
      await expect(completeUpload(upload.id, { types: ["application/pdf"] })).rejects.toMatchObject(
        failure("VALIDATION"),
      );
      await expect(completeUpload(upload.id, { maxSize: 1 })).rejects.toMatchObject(failure("TOO_LARGE"));
      const results = await Promise.allSettled([1, 2, 3].map(() => completeUpload(upload.id)));
      expect(results.map((result) => result.reason?.type).sort()).toEqual([
        "NOT_FOUND",
        "NOT_FOUND",
        undefined,
      ]);
      await app.drainJobs();
      expect((await stored()).filter((key) => key.startsWith("uploads/"))).toEqual([]);

      await put(upload, page);
      await expect(completeUpload(upload.id)).rejects.toMatchObject(failure("NOT_FOUND"));
      await sweepDaysLater();
      expect(await (await get(fileUrl(upload.id))).bytes()).toEqual(PNG);
      expect(await stored()).toHaveLength(1);
    });

    test("it stays open after a rollback, and goes once it is abandoned", async () => {
      const upload = await createUpload({ name: "empty", size: 0, type: "" });
      await put(upload, "");
      const undone = api.db.transaction(async () => {
        expect(await completeUpload(upload.id)).toMatchObject({ size: 0 });
        throw new Error("Undo");
      });
      await expect(undone).rejects.toThrow("Undo");
      await app.drainJobs();
      await sweep();
      expect(await stored()).toEqual([`uploads/${upload.id}`]);
      await sweepDaysLater();
      expect([await stored(), await db.$count(sql`nuncio.files`)]).toEqual([[], 0]);
    });

    if (!isS3) {
      test("a body that stalls for a minute is refused, and leaves nothing", async () => {
        const { url } = await createUpload({ name: "a", size: 1000, type: "text/plain" });
        const timers = vi.spyOn(globalThis, "setTimeout");
        const socket = connect(Number(new URL(app.url).port), "127.0.0.1");
        onTestFinished(() => {
          timers.mockRestore();
          socket.destroy();
        });
        const answer = new Promise((resolve) => socket.once("data", resolve));
        socket.write(
          `PUT ${url} HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/plain\r\nContent-Length: 1000\r\n\r\nhalf`,
        );
        const stallTimer = () => timers.mock.calls.findLast(([, ms]) => ms === 60_000)?.[0];
        await expect.poll(stored).toHaveLength(1);
        await expect.poll(stallTimer).toBeDefined();
        stallTimer()();
        expect(String(await answer)).toMatch(/^HTTP\/1.1 4/);
        expect(await stored()).toEqual([]);
      });

      test("a body that is cut off leaves nothing", async () => {
        const { id, url } = await createUpload({ name: "a", size: 1000, type: "text/plain" });
        const socket = connect(Number(new URL(app.url).port), "127.0.0.1");
        socket.write(
          `PUT ${url} HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/plain\r\nContent-Length: 1000\r\n\r\nhalf`,
        );
        await expect.poll(stored).toHaveLength(1);
        socket.destroy();
        await expect.poll(stored).toEqual([]);
        await expect(completeUpload(id)).rejects.toMatchObject(failure("CONFLICT"));
      });
    }
  });

  describe("transactions", () => {
    test("a role needs no rights on the plugin's tables, and holds for the app's queries meanwhile", async () => {
      const upload = await pngUpload();
      await put(upload, PNG);
      await api.db.transaction(async () => {
        await db.execute(sql`set local role pg_monitor`);
        const role = async () => (await db.execute(sql`select current_user as name`))[0].name;
        const [file, during] = await Promise.all([storeFile(text("a")), role(), pngUpload()]);
        expect([await getFile(file.id), await read(file.id)]).toEqual([file, "a"]);
        expect([await deleteFile(file.id), (await completeUpload(upload.id)).type]).toEqual([
          true,
          "image/png",
        ]);
        expect([during, await role()]).toEqual(["pg_monitor", "pg_monitor"]);
      });
      await app.drainJobs();
      expect(await storedFiles()).toHaveLength(1);
    });

    test("a rollback drops a stored file and keeps a deleted one, also in a savepoint", async () => {
      const old = await storeFile(text("old"));
      const undone = (): Promise<void> =>
        expect(
          api.db.transaction(async () => {
            const { id } = await storeFile(text("undone"));
            expect([await read(id), await deleteFile(old.id)]).toEqual(["undone", true]);
            throw new Error("Undo");
          }),
        ).rejects.toThrow("Undo");
      await undone();
      const kept = await api.db.transaction(async () => {
        await undone();
        expect(await getFile("not a uuid")).toBeUndefined();
        return Promise.all([storeFile(text("a")), storeFile(text("b"))]);
      });
      expect(await storedFiles()).toHaveLength(5);
      await app.drainJobs();
      await sweep();
      expect(await stored()).toHaveLength(3);
      expect(await Promise.all([old, ...kept].map(({ id }) => read(id)))).toEqual(["old", "a", "b"]);
    });

    test("a slow transaction loses no file, and its delete waits for the commit", async () => {
      const old = await storeFile(text("old"));
      await sweepDaysLater();
      const [written, mayCommit] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      onTestFinished(() => mayCommit.resolve());
      const slow = api.db.transaction(async () => {
        const file = await api.db.transaction(() => storeFile(text("slow")));
        await deleteFile(old.id);
        written.resolve();
        await mayCommit.promise;
        return file;
      });
      await written.promise;
      await storeFile(text("committed meanwhile"));
      await app.drainJobs();
      await sweepDaysLater();
      expect(await (await get(fileUrl(old.id))).text()).toBe("old");
      mayCommit.resolve();
      const { id } = await slow;
      await sweep();
      expect([await read(id), await stored()]).toEqual(["slow", [expect.anything(), expect.anything()]]);
    });

    test("a write that outlives its transaction is removed", async () => {
      const [started, mayFinish] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      async function* slow() {
        started.resolve();
        await mayFinish.promise;
        yield PNG;
      }
      let storing: Promise<unknown> | undefined;
      const undone = api.db.transaction(async () => {
        storing = storeFile(slow());
        await started.promise;
        throw new Error("Undo");
      });
      await expect(undone).rejects.toThrow("Undo");
      await sweep();
      mayFinish.resolve();
      await expect(storing).rejects.toThrow();
      await sweep();
      expect(await stored()).toEqual([]);
    });

    test("what a killed process had written is removed", async () => {
      const child = spawnNuncio(["file:hang"], { cwd: root, env: app.env });
      await child.says("stalled");
      await sweepDaysLater();
      expect(await storedFiles()).toHaveLength(2);
      child.process.kill("SIGKILL");
      await expect.poll(() => sweep().then(stored)).toEqual([]);
    });
  });

  test("tenants are kept apart, and a dropped tenant's files go", async () => {
    for (const name of ["acme", "globex"]) await createTenant(name);
    const shared = await storeFile(text("shared"));
    const kept = await withTenant("globex", () => storeFile(text("globex")));
    const { id } = await withTenant("acme", () => storeFile(text("acme")));
    const upload = await withTenant("acme", pngUpload);
    expect((await put(upload, PNG)).ok).toBe(true);
    const link = await withTenant("acme", () => fileUrl(id));
    expect(await (await get(link)).text()).toBe("acme");

    async function expectNoAccess(): Promise<void> {
      expect([await getFile(id), await deleteFile(id)]).toEqual([undefined, false]);
      await expect(readFileStream(id)).rejects.toMatchObject(failure("NOT_FOUND"));
      await expect(completeUpload(upload.id)).rejects.toMatchObject(failure("NOT_FOUND"));
      expect((await get(fileUrl(id))).status).toBe(404);
    }
    await expectNoAccess();
    await withTenant("globex", expectNoAccess);
    expect(await withTenant("acme", () => getFile(shared.id))).toBeUndefined();

    await dropTenant("acme");
    await createTenant("acme");
    await withTenant("acme", expectNoAccess);
    expect((await get(link)).status).toBe(404);
    await sweep();
    expect((await stored()).filter((key) => key.startsWith("files/"))).toHaveLength(2);
    expect(await withTenant("globex", () => read(kept.id))).toBe("globex");
  });
});

test.skipIf(!WEED)("S3's refusal names its cause, and no credential", async () => {
  await using app = await testApp({
    root,
    workers: false,
    env: { FILES_URL: (await s3).url("refused", "wrong-secret") },
  });
  const error = await storeFile(PNG).catch((thrown) => thrown);
  expect(error.message).toContain("403 SignatureDoesNotMatch");
  await expect(app.call("files:cleanup")).rejects.toThrow();
  expect(JSON.stringify(app.logs)).toContain("SignatureDoesNotMatch");
  expect(Bun.inspect([error, app.logs], { depth: 20 })).not.toMatch(/wrong-secret|test-access-key/);
});

test.skipIf(!WEED)("a listing on S3 goes past its first page", async () => {
  const storage = new S3Storage(
    readLocation(root, { FILES_URL: (await s3).url("many") }, false),
    await loadSigner(),
  );
  const names = Array.from({ length: 1010 }, (_, index) => String(index));
  for (let at = 0; at < names.length; at += 101) {
    await Promise.all(names.slice(at, at + 101).map((name) => storage.write(`pending/${name}`, [])));
  }
  expect((await Array.fromAsync(storage.list("pending"))).flat().sort()).toEqual(names.sort());
});

test.skipIf(!WEED)("doctor tries the bucket, and leaves nothing in it", async () => {
  const server = await s3;
  const cwd = copyOf("files");
  const doctor = async (FILES_URL: string) => (await nuncio(["doctor"], { cwd, env: { FILES_URL } })).stdout;
  expect(await doctor(server.url("checked"))).toMatch(/^ok +files +The bucket/m);
  expect(await server.keys("checked")).toEqual([]);
  expect(await doctor(server.url("checked", "wrong"))).toMatch(/^FAIL +files .*SignatureDoesNotMatch/m);
  const missing = server.url("checked").replace(/@[^/?]+/, "@missing");
  expect(await doctor(missing)).toMatch(/^FAIL +files .*NoSuchBucket/m);
});
