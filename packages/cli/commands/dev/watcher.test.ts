import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { copyOf } from "../../spawn.fixture.ts";
import { Watcher } from "./watcher.ts";

test.each([
  ["the same text", () => "1", 1],
  ["new text", (start) => `${start}0`, 20],
])("an app that writes %s to one of its imports at each start comes to rest", async (_, textAt, restarts) => {
  const root = copyOf(undefined);
  const [state, source] = [join(root, "state.json"), join(root, "a.ts")];
  const watcher = new Watcher(root);
  for (let start = 0; start <= restarts; start++) {
    watcher.appIsStarting();
    const began = Date.now();
    // The file system's clock may lag by a tick.
    await expect.poll(() => Date.now(), { interval: 5 }).toBeGreaterThan(start === 0 ? began + 20 : 0);
    writeFileSync(state, textAt(start));
    watcher.appIsServing([state]);
    writeFileSync(source, "x".repeat(start + 1));
    expect((await watcher.nextChange()).includes(state), `start ${start}`).toBe(start < restarts);
  }
});
