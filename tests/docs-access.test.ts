import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { testApp } from "nuncio/testing";
import { expect, onTestFinished, test } from "vitest";
import { copyOf } from "../packages/cli/spawn.fixture.ts";
import { watch } from "./live/live.fixture.ts";
import { filesOf } from "./manual.fixture.ts";

/** Runs the page's examples that name their file, on these tables. */
function appOf(page, tables, edit = (code) => code) {
  const files = Object.entries(filesOf(page)).map(([path, code]) => [path, edit(code)]);
  const root = copyOf(undefined, { ...Object.fromEntries(files), ...tables });
  return testApp({ root, workers: false });
}

test("the manual's tokens give each subject its own user, and refuse an unknown one", async () => {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const keys = [await exportJWK(publicKey)];
  const issuer = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Response.json({ keys }) });
  onTestFinished(() => issuer.stop(true));
  const up =
    "create table users (id int, subject text); insert into users values (1, 'idp|ada'), (2, 'idp|bo');";
  await using app = await appOf("docs/guides/tokens-and-roles.md", { "migrations/1_users.sql": up }, (code) =>
    code.replace(/jwks: ".*"/, `jwks: "${issuer.url}"`),
  );
  const userOf = async (sub) => {
    const claims = {
      iss: "https://login.example.com/",
      aud: "https://api.example.com",
      scope: "reports:read",
    };
    const jwt = new SignJWT({ ...claims, sub }).setProtectedHeader({ alg: "ES256" }).setExpirationTime("5m");
    const headers = { authorization: `Bearer ${await jwt.sign(privateKey)}` };
    const response = await fetch(`${app.url}/api/reports`, { headers });
    return (await response.json()).for?.userId ?? response.status;
  };
  expect(await Promise.all(["idp|ada", "idp|bo", "idp|eve", "1"].map(userOf))).toEqual([1, 2, 401, 401]);
});

test("the manual's tenant admits only its members, over HTTP and from a browser's socket", async () => {
  const asLive = (code) => code.replace("middleware = [inTenant];", "$& live = { shared: true };");
  await using app = await appOf(
    "docs/guides/tenants.md",
    {
      "migrations/1_members.sql": `create table memberships ("accountId" int, tenant text);
      insert into memberships values (1, 'acme'), (2, 'other');`,
      "migrations/2_projects.tenant.sql": `create table projects (id int, title text, stage text, "ownerId" int); ${watch("projects")}`,
      "actions/create.ts": `import { createTenant } from "nuncio/data";
      export const actions = [{ name: "create", run: async () => void (await createTenant("acme")) }];`,
    },
    asLive,
  );
  await app.call("create");
  const status = async (userId, tenant) => {
    const headers = { "x-tenant": tenant, cookie: userId ? await app.cookie({ userId }) : "" };
    return (await fetch(`${app.url}/api/projects`, { headers })).status;
  };
  const statuses = [status(1, "acme"), status(2, "acme"), status(undefined, "acme"), status(1, "missing")];
  expect(await Promise.all(statuses)).toEqual([200, 403, 401, 403]);

  const follow = async (userId) => {
    const socket = await app.socket({ as: { userId } });
    socket.send({ messageType: "credentials", messageId: 1, headers: { "x-tenant": "acme" } });
    return socket.live("projects:list");
  };
  await expect((await follow(2)).next()).rejects.toMatchObject({ type: "FORBIDDEN" });
  const member = await follow(1);
  expect(await member.next()).toEqual({ projects: [] });
  await app.api.db.db.execute("delete from memberships");
  await app.api.actions.refresh("projects:list");
  await expect(member.next()).rejects.toMatchObject({ type: "FORBIDDEN" });
});

test("the manual's transfer takes only from the caller's own account, and never overdraws it", async () => {
  await using app = await appOf("docs/guides/database.md", {
    "migrations/1_accounts.sql": `create table accounts (id int, "ownerId" int, cents int check (cents >= 0));
      insert into accounts values (1, 1, 5), (2, 2, 5);`,
  });
  const transfer = (from, cents) =>
    app.call("transfer", { from, to: 3 - from, cents }, { as: { userId: 1 } }).catch((error) => error.type);
  expect([await transfer(2, 1), await transfer(1, 6)]).toEqual(["FORBIDDEN", "VALIDATION"]);
  await transfer(1, 5);
  expect(await app.api.db.db.execute("select cents from accounts order by id")).toEqual([
    { cents: 0 },
    { cents: 10 },
  ]);
});
