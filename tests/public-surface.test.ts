import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Spawned } from "../packages/cli/spawn.fixture.ts";

test("the exports, commands, flags, settings, variables, routes, metrics and frames are those of the snapshot", async () => {
  const now = join(process.env.TEST_SCRATCH, "public-surface.txt");
  const script = join(import.meta.dirname, "../scripts/update-surface.ts");
  const { code, stderr } = await new Spawned([process.execPath, script, now]).ended;
  expect(code, stderr).toBe(0);
  const advice =
    "If this breaks no program (docs/reference/compatibility.md), record it with `npm run surface`";
  expect(readFileSync(now, "utf8"), advice).toBe(
    readFileSync(join(import.meta.dirname, "public-surface.txt"), "utf8"),
  );
});
