import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{packages,example,tests}/**/*.test.ts", "bench/speed/*.test.ts"],
    globalSetup: "tests/global-setup.ts",
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
  },
});
