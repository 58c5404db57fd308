import { expect, test } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { copyOf, Spawned } from "../packages/cli/spawn.fixture.ts";

const LIBRARIES = ["nodemailer", "file-type", "aws4fetch", "better-auth"];

test.for(LIBRARIES)("%s is not installed with Nuncio", (name) => {
  expect(manifest.peerDependenciesMeta[name]).toEqual({ optional: true });
  expect({ ...manifest.dependencies, ...manifest.optionalDependencies }).not.toHaveProperty([name]);
});

test("a running app without mail, files or Better Auth loads none of their libraries", async () => {
  const cwd = copyOf(undefined, {
    "nuncio.config.ts": `
      import "nuncio/auth";
      import { dashboard } from "nuncio/dashboard";
      export default { plugins: [dashboard()] };`,
    "main.ts": `
      import { testApp } from "nuncio/testing";
      await using app = await testApp();
      await fetch(app.url + "/readyz");
      console.log(Object.keys(require.cache).join("\\n"));`,
  });
  const env = { TEST_DATABASE_URL: process.env["TEST_DATABASE_URL"] };
  const { stdout, stderr } = await new Spawned([process.execPath, "main.ts"], { cwd, env }).ended;
  expect(stdout, stderr).toContain("node_modules/drizzle-orm/");
  for (const name of LIBRARIES) expect(stdout).not.toContain(`node_modules/${name}/`);
});
