import { testApp } from "nuncio/testing";
import { expect, onTestFinished, test } from "vitest";
import { loadApp } from "../app/index.ts";
import { banner } from "./banner.ts";
import { copyOf } from "./spawn.fixture.ts";

test("a worker says which routes it serves, and where", async () => {
  const root = copyOf(undefined);
  const stores = await testApp({ root, workers: false });
  onTestFinished(() => stores.stop());
  const route = (path, onWorkers) => ({ method: "GET", path, onWorkers, handler: () => new Response("ok") });
  const config = { plugins: [{ name: "t", routes: [route("/metrics", true), route("/admin", false)] }] };
  const worker = await loadApp({ root, config, env: { ...stores.env, PORT: "0", LOG_LEVEL: "silent" } });
  onTestFinished(() => worker.stop());

  const text = await banner(worker, (await worker.start({ web: false, workers: true })).url);
  const [, url] = /serves only \/metrics, \/healthz, \/readyz on (\S+)/.exec(text);
  expect(await (await fetch(`${url}/metrics`)).text()).toBe("ok");
});
