import { expect, test } from "vitest";
import { appWith } from "../../transports/jobs/apps.fixture.ts";
import type { PluginHost } from "../public.ts";

test("a plugin can use the host's names from 0.1, alone or mixed with the current ones", async () => {
  let host: PluginHost;
  const handler = (request) => Response.json([host.ipOf(request), host.clientIp(request)]);
  const setup = (given) => {
    host = given;
  };
  const plugins = [{ name: "old", setup, routes: [{ method: "GET", path: "/ip", handler }] }];
  const app = await appWith([], { plugins }, false);
  expect(await (await fetch(`${app.url}/ip`)).json()).toEqual(["127.0.0.1", "127.0.0.1"]);

  const received = { old: [], current: [] };
  await host.nodes.hear("news", (text) => received.old.push(text));
  await host.nodes.subscribe("news", (text) => received.current.push(text));
  await host.nodes.tell("news", "a");
  await host.nodes.publish("news", "b");
  await expect.poll(() => received).toEqual({ old: ["a", "b"], current: ["a", "b"] });
});
