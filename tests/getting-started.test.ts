import { readFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { expect, test } from "vitest";
import { copyOf, REPOSITORY, Spawned } from "../packages/cli/spawn.fixture.ts";
import { INSTALLING, packed } from "./packed.fixture.ts";

const page = readFileSync(join(REPOSITORY, "docs/start/getting-started.md"), "utf8");

test("following the getting-started page gives the answers that it shows", INSTALLING, async () => {
  let cwd = join(copyOf(undefined), "nuncio");
  await $`git clone ${(await packed()).gitUrl.replace("git+", "")} ${cwd}`.quiet();
  const env = {
    ...process.env,
    NODE_ENV: undefined,
    DATABASE_URL: undefined,
    REDIS_URL: undefined,
    PORT: "0",
  };
  let host = "";
  let printed = "";
  let answers = 0;

  for (const [, language, text] of page.matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)) {
    if (language === "ts") {
      await Bun.write(join(cwd, /^\/\/ (\S+)/.exec(text)[1]), text);
    } else if (language === "json") {
      expect(JSON.parse(printed)).toEqual(JSON.parse(text));
      answers++;
    } else if (text === "bun run dev\n") {
      const server = new Spawned(["sh", "-c", `exec ${text}`], { cwd, env });
      await server.says("Try:");
      host = /listening on http:\/\/(\S+)/.exec(server.stdout + server.stderr)[1];
    } else {
      const script = text.replaceAll("localhost:8080", host);
      const { code, stdout, stderr } = await new Spawned(["sh", "-ec", script], { cwd, env }).ended;
      expect(code, text + stdout + stderr).toBe(0);
      printed = stdout;
      cwd = join(cwd, /^cd (.+)/m.exec(text)?.[1] ?? ".");
    }
  }
  expect(answers).toBe(2);
});
