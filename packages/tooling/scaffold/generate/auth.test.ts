import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { TSC } from "../../../../tests/tools.fixture.ts";
import { loadApp } from "../../../app/index.ts";
import { nuncio, REPOSITORY } from "../../../cli/spawn.fixture.ts";
import { BIOME, emptyApp, expectLintAndTypes, expectToPass } from "./app.fixture.ts";
import { planAuth } from "./auth.ts";
import { MAIL_PLUGIN, withGuardedSignIn, withMailPlugin, withNodemailer } from "./auth-edits.ts";
import { readProject } from "./project.ts";

const RELEASED = "c9d313feb6f9f3f92806d6f2f8d595c54bf4b995";
const read = (root: string, path: string): string => readFileSync(join(root, path), "utf8");
const generate = (cwd: string, ...flags: string[]) => nuncio(["generate", "auth", ...flags], { cwd });
const configOf = (settings: string): string =>
  `import { defineConfig } from "nuncio";\n\nexport default defineConfig(${settings});\n`;

function appWith(files: Record<string, string>): string {
  const root = emptyApp({ "nuncio.config.ts": configOf("{}"), ...files });
  symlinkSync(join(REPOSITORY, "node_modules/drizzle-zod"), join(root, "node_modules/drizzle-zod"));
  return root;
}

async function planFor(files: Record<string, string>) {
  const root = appWith(files);
  return planAuth(root, await readProject(root, await loadApp({ root })));
}

function usersFile(id: string, userId: string, columns = "passwordHash: text().notNull(),"): string {
  return `import { ${[id, "pgTable", "text"].filter((name, at, all) => all.indexOf(name) === at).sort()} } from "drizzle-orm/pg-core";
export const user = pgTable("user", { id: ${id}().primaryKey(), email: text().notNull().unique(), ${columns} });
declare module "nuncio" { interface SessionData { userId: ${userId} } }`;
}

/** What 0.1's `new --auth` wrote, or nothing in a checkout with no history. */
async function releasedApp(): Promise<Record<string, string> | undefined> {
  const tree = `${RELEASED}:packages/scaffold/new/templates`;
  const { stdout, exitCode } = await Bun.$`git archive ${tree}`.cwd(REPOSITORY).quiet().nothrow();
  if (exitCode !== 0 && process.env["CI"]) throw new Error("0.1 is missing. Run `git fetch --unshallow`.");
  if (exitCode !== 0) return undefined;
  const files: Record<string, string> = {};
  for (const set of ["base", "auth"]) {
    for (const [path, file] of await new Bun.Archive(stdout).files()) {
      if (path.startsWith(`${set}/`)) files[path.slice(5, -".template".length)] = await file.text();
    }
  }
  return { ...files, "biome.json": BIOME };
}

test("an app of 0.1 keeps its edits, gains accounts that work, and is not changed twice", async (context) => {
  const files = await releasedApp();
  if (!files) return context.skip("This checkout has no history");
  const edited = files["actions/user.ts"].replace("    return { user };", "    // Mine.\n$&");
  const root = appWith({ ...files, "actions/user.ts": edited, "public/verify-email.html": "Mine" });
  const { code, stdout, stderr } = await generate(root);
  expect(code, stderr).toBe(0);
  expect(stdout).toContain("public/verify-email.html is yours, and was kept");
  expect(read(root, "actions/user.ts").replace(/.*sendVerificationMail.*\n/g, "")).toBe(edited);
  expect(read(root, "actions/user.ts")).toContain("await sendVerificationMail(user);\n    // Mine.");
  expect(read(root, "actions/session.ts")).toContain("await unlessPasswordChanged(user, () => connection");
  expect(read(root, "public/verify-email.html")).toBe("Mine");
  expect(read(root, "schema/users.ts")).toBe(files["schema/users.ts"]);
  for (const file of ["compose.yaml", ".env.example"]) expect(read(root, file)).toContain("PUBLIC_URL");
  await expectLintAndTypes(root);
  await expectToPass(root, "test", "--timeout", "30000", "password", "session");

  const again = await generate(root);
  expect([again.code, again.stderr]).toEqual([1, expect.stringContaining("Nothing was written.")]);
});

test("an app with no users gets them, with a migration", async () => {
  const root = appWith({ "biome.json": BIOME, "nuncio.gen.ts": "" });
  const { code, stdout, stderr } = await generate(root);
  expect(code, stderr).toBe(0);
  expect(stdout).toContain("bun add nodemailer");
  await expectToPass(root, "test", "--timeout", "30000", "user");
});

test("a table of another name and id is used as it is, and the steps by hand are named", async () => {
  const config = "const settings = {};\nexport default settings;\n";
  const root = appWith({ "schema/people/all.ts": usersFile("text", "string"), "nuncio.config.ts": config });
  const { code, stdout, stderr } = await generate(root);
  expect(code, stderr).toBe(0);
  for (const step of [MAIL_PLUGIN, "sendVerificationMail(user)", "unlessPasswordChanged(user"]) {
    expect(stdout).toContain(step);
  }
  expect(read(root, "nuncio.config.ts")).toBe(config);
  await expectToPass(root, ...TSC);
});

test("the app's own names, routes and files stop it, and --dry-run still prints the code", async () => {
  const own = 'export class A { name = "own"; web = { route: "/password/reset", method: "POST" }; run() {} }';
  const root = appWith({
    "actions/password.ts": `${own}\nexport class B { name = "email:verify"; run() {} }`,
    "schema/own.ts":
      'import { pgTable } from "drizzle-orm/pg-core";\nexport const own = pgTable("account_tokens", {});',
  });
  const { stderr } = await generate(root);
  for (const what of [
    "POST /api/password/reset is",
    '"email:verify" is',
    '"account_tokens" is',
    "password.ts exists",
  ]) {
    expect(stderr).toContain(what);
  }
  expect((await generate(root, "--dry-run")).stdout).toContain("// auth/tokens.ts");
  expect([existsSync(join(root, "auth")), read(root, "nuncio.config.ts")]).toEqual([false, configOf("{}")]);
});

test.for([
  [usersFile("uuid", "string", ""), "passwordHash: text, not null"],
  [usersFile("uuid", "string", "passwordHash: text(),"), "passwordHash: text, not null"],
  [usersFile("boolean", "string"), "id: an integer, uuid or text"],
  [usersFile("integer", "string"), "would end no session"],
  [usersFile("uuid", "string").replace("userId", "accountId"), "Declare `userId: string`"],
  [usersFile("integer", "number").replaceAll(/\buser\b/g, "members"), 'keep its users in "members"'],
])("users that the code would not work with are refused: %#", async ([file, message]) => {
  await expect(planFor({ "schema/own.ts": file })).rejects.toThrow(message);
});

test("the tests are written for the app's runner", async () => {
  const { files } = await planFor({ "package.json": '{ "devDependencies": { "vitest": "5" } }' });
  const tests = files.filter(({ path }) => path.endsWith(".test.ts"));
  expect(tests.map(({ content }) => content.includes('from "vitest"'))).toEqual(Array(4).fill(true));
});

test.for([
  ["{ plugins: [mcp()] }", `{ plugins: [ ${MAIL_PLUGIN},mcp()] }`],
  ["{ /* plugins: [] */ }", `{\n  plugins: [${MAIL_PLUGIN}], /* plugins: [] */ }`],
  ["{ ...shared }"],
  ["{ plugins: [a()], ...shared }"],
  ["{ plugins /* plugins: [] */ }"],
  ["{ plugins: [process.env.NODE_ENV === 'production' && mail()] }"],
  ["settings"],
])("the config %s is edited only if the place is certain", ([before, after]) => {
  const imports = '"nuncio";\nimport { mail } from "nuncio/mail";';
  expect(withMailPlugin(configOf(before))).toBe(after && configOf(after).replace('"nuncio";', imports));
});

test("a sign-in that may write the hash, or that awaits in its data, is left to the user", () => {
  const signIn = (before: string, data: string) =>
    withGuardedSignIn(
      `import { db } from "nuncio";
const [user] = await db.select().from(users).where(a);
check(user.passwordHash);${before}
await connection.signIn({ userId: user.id${data} });`,
      "actions/session.ts",
    );
  expect(signIn("", ", role: user.role")).toContain("() => connection.signIn({ userId: user.id, role");
  expect(signIn("save({ passwordHash });", "")).toBeUndefined();
  expect(signIn("", ", role: await roleOf(user)")).toBeUndefined();
});

test("nodemailer joins the dependencies in the manifest's own layout", () => {
  const manifest = { name: "nuncio", dependencies: { nuncio: "1" }, overrides: { nuncio: "1" } };
  const edited = withNodemailer(JSON.stringify(manifest, null, "\t"));
  expect(Object.keys(JSON.parse(edited).dependencies)).toEqual(["nodemailer", "nuncio"]);
  expect(edited).toBe(JSON.stringify(JSON.parse(edited), null, "\t"));
});
