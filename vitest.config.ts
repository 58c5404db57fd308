import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{packages,example,tests}/**/*.test.ts", "bench/speed/*.test.ts"],
    globalSetup: "tests/global-setup.ts",
    // Most tests wait on a process or a database, so more workers than cores still finish sooner.
    maxWorkers: 4,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
  },
});
