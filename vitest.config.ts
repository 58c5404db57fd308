import { defineConfig } from "vitest/config";
import { SlowestFirst } from "./tests/slowest-first.ts";

export default defineConfig({
  test: {
    include: ["{packages,example,tests}/**/*.test.ts", "bench/speed/*.test.ts"],
    globalSetup: "tests/global-setup.ts",
    // Most tests wait on a process or a database, so more workers than cores still finish sooner.
    maxWorkers: 4,
    isolate: false,
    // Bun loads the code itself, as it does for an app. That also takes a third less time.
    experimental: { viteModuleRunner: false, nodeLoader: false },
    setupFiles: "tests/file-setup.ts",
    sequence: { sequencer: SlowestFirst },
    // Only a test that hangs should meet these, however slow the machine.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { requireAssertions: true, poll: { timeout: 40_000, interval: 25 } },
  },
});
