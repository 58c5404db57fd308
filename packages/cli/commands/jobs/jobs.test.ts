import { afterEach, beforeEach, expect, test } from "vitest";
import { type TestApp, testApp } from "../../../testing/index.ts";
import { workerWith } from "../../../transports/jobs/apps.fixture.ts";
import { waitFor } from "../../../workflow/index.ts";
import { FIXTURE, nuncio, startServer } from "../../spawn.fixture.ts";

let app: TestApp;
beforeEach(async () => {
  app = await testApp({ root: FIXTURE, workers: false });
});
afterEach(() => app?.stop());

const cli = (line) => nuncio(line.split(" "), { env: app.env });

test("a job waits out a server with no workers, and a worker with no server runs it", async () => {
  await startServer({ env: app.env }, ["--no-workers"]);
  const { id } = (await cli("enqueue echo --n 3 --at 2026-03-04")).json;
  expect((await cli(`jobs show ${id}`)).json).toMatchObject({ id, action: "echo", state: "waiting" });
  expect(await cli(`jobs wait ${id} --timeout 1`)).toMatchObject({ code: 1, error: { type: "TIMEOUT" } });

  const { url } = await startServer({ env: app.env }, ["--no-web"]);
  expect(url).toBe("");
  const result = { n: 3, at: "2026-03-04T00:00:00.000Z" };
  expect((await cli(`jobs wait ${id}`)).json).toMatchObject({ state: "completed", result });
  const signedIn = (await cli('--as {"userId":7} enqueue me')).json;
  expect((await cli(`jobs wait ${signedIn.id}`)).json.result).toEqual({ userId: 7 });
});

test("a cancelled job is listed, fails a wait, and can be retried", async () => {
  const { id } = await app.api.actions.enqueue("echo");
  await app.api.actions.enqueue("echo");
  expect((await cli(`jobs cancel ${id}`)).json.state).toBe("cancelled");
  expect((await cli("jobs list --state cancelled --action echo --limit 5")).json).toMatchObject([{ id }]);
  const { code, stdout } = await cli(`jobs wait ${id}`);
  expect({ code, job: JSON.parse(stdout) }).toMatchObject({ code: 1, job: { id, state: "cancelled" } });
  expect((await cli(`jobs retry ${id}`)).json.state).toBe("waiting");
});

test("bad input makes no job, and an unknown id is not found", async () => {
  expect(await cli("enqueue echo --n abc")).toMatchObject({
    code: 2,
    error: { type: "VALIDATION", key: "n" },
  });
  expect(await app.api.jobs.list()).toEqual([]);
  expect(await cli("jobs show nothing")).toMatchObject({ code: 1, error: { type: "NOT_FOUND" } });
});

test("a job's steps are shown, and a signal from the command line ends its wait", async () => {
  const worker = await workerWith(app.env, [{ name: "flow", run: () => waitFor("go", { timeout: "1d" }) }]);
  const { id } = await worker.jobs.enqueue("flow");
  await expect.poll(async () => (await app.api.jobs.get(id)).state).toBe("delayed");
  expect((await cli(`jobs show ${id}`)).json.steps).toMatchObject([{ name: "go", state: "waiting" }]);
  expect(await cli(`jobs signal ${id} go yes`)).toMatchObject({ code: 2 });
  expect(await cli(`jobs signal ${id} go {"ok":true}`)).toMatchObject({ code: 0 });
  expect((await app.api.jobs.wait(id)).result).toEqual({ ok: true });
});
