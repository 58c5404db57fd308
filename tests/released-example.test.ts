import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { useDatabases } from "../packages/stores/db/migrations/databases.fixture.ts";
import { Migrator } from "../packages/stores/db/migrations/migrator.ts";
import { TSC } from "./tools.fixture.ts";

const root = join(import.meta.dirname, "..");
const database = useDatabases();
const RELEASES = { "0.1": "c9d313feb6f9f3f92806d6f2f8d595c54bf4b995" };

const hasCommit = (commit) => Bun.spawnSync(["git", "cat-file", "-e", commit], { cwd: root }).success;
const hasHistory = Bun.which("git") && Object.values(RELEASES).every(hasCommit);
if (!hasHistory && process.env.CI)
  throw new Error("The released commits are missing. Run `git fetch --unshallow`.");
if (!hasHistory) console.warn("This checkout has no history, so the released examples are not tested.");

describe.skipIf(!hasHistory).each(Object.entries(RELEASES))(
  "the example of %s, unchanged",
  (_name, commit) => {
    let folder = "";
    const run = async (...args) => {
      const { stdout, stderr, exitCode } = await Bun.$`${process.execPath} --bun ${args}`
        .cwd(root)
        .quiet()
        .nothrow();
      return { exitCode, output: `${stdout}${stderr}` };
    };
    beforeAll(async () => {
      // Inside the package, so that "nuncio" is today's code.
      mkdirSync(join(root, ".nuncio"), { recursive: true });
      folder = mkdtempSync(join(root, ".nuncio", "released-"));
      await Bun.$`git archive ${commit} example tsconfig.json | tar -x -C ${folder}`.cwd(root);
      await Bun.write(
        join(folder, "vitest.config.ts"),
        "export default { test: { isolate: false, testTimeout: 120_000 } };",
      );
    });
    afterAll(() => rmSync(folder, { recursive: true, force: true }));

    test("type-checks", async () => {
      expect(await run(...TSC, "-p", join(folder, "example"))).toEqual({ exitCode: 0, output: "" });
    });

    test("has no migration to generate", async () => {
      const outcome = await run("packages/cli/bin.js", "--root", join(folder, "example"), "db", "generate");
      expect(outcome).toEqual({ exitCode: 0, output: expect.stringContaining("has not changed") });
    });

    test("leaves a database on which that release still starts", async () => {
      mkdirSync(join(folder, "old"));
      await Bun.$`git archive ${commit} packages package.json | tar -x -C ${join(folder, "old")}`.cwd(root);
      onTestFinished(() => rmSync(join(folder, "old"), { recursive: true }));
      const { url } = await database();
      await new Migrator(url).migrate([]);
      const script = `
        import { Migrator } from "./old/packages/db/index.ts";
        console.log(JSON.stringify(await new Migrator(process.argv[1]).migrate([])));`;
      expect(await Bun.$`${process.execPath} -e ${script} ${url}`.cwd(folder).text()).toBe("[]\n");
    });

    test("has stored data that today's example migrates", async () => {
      const { sql, url } = await database();
      const migrate = (example) =>
        Bun.$`${process.execPath} packages/cli/bin.js --root ${example} db migrate`
          .cwd(root)
          .env({ ...process.env, DATABASE_URL: url })
          .quiet();
      await migrate(join(folder, "example"));
      await sql`insert into users (name, email) values ('Ada', 'ada@example.com')`;
      await sql`insert into messages (body, user_id) values ('Kept', 1)`;
      await migrate("example");
      expect(await sql`select body from messages`).toEqual([{ body: "Kept" }]);
      expect(await sql`select email, avatar_id from users`).toEqual([
        { email: "ada@example.com", avatar_id: null },
      ]);
      expect(await sql`select from pg_trigger where tgname = 'nuncio_watch'`).toHaveLength(3);
    });

    test("passes its own tests", async () => {
      const outcome = await run("vitest", "run", "--root", folder, "--maxWorkers", "1");
      expect(outcome).toEqual({ exitCode: 0, output: expect.stringContaining("passed") });
    });
  },
);
