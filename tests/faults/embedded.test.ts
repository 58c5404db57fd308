import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { copyOf, postgresOf } from "../../packages/cli/spawn.fixture.ts";
import { readPostmaster } from "../../packages/stores/db/embedded/postmaster.ts";
import { withEmbeddedData } from "../embedded-data.fixture.ts";
import { Node } from "./node.fixture.ts";

test("a running app gets its embedded Postgres back after that is killed", async () => {
  const root = await withEmbeddedData(copyOf("../faults/app"));
  const node = new Node({}, root);
  onTestFinished(async () => void (await node.stop("SIGTERM")));
  await node.start();
  expect(await node.call("write", { key: "before" })).toBe("OK");

  const postmaster = () => readPostmaster(join(root, ".nuncio/postgres"));
  const killed = postmaster();
  if (!killed) throw new Error("The embedded Postgres has no pid file.");
  process.kill(killed.pid, "SIGKILL");
  await expect.poll(() => postmaster()?.ready && postmaster()?.pid !== killed.pid).toBe(true);
  await expect.poll(() => node.call("write", { key: "before" })).toBe("CONFLICT");
  expect(await node.stop("SIGTERM")).toBe(0);
  expect(postgresOf(root)).toBe("stopped");
});
