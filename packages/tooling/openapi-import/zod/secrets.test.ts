import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { MASK } from "../../../core/index.ts";
import { Apps, filesOf } from "../apps.fixture.ts";
import { runImport } from "../index.ts";

const apps = new Apps();
afterAll(() => apps.remove());

test("a field or a parameter with a secret's name is masked, and only a password is hashed", async () => {
  const text = { type: "string" };
  const secrets = { newPassword: text, passphrase: text, apiKey: text, pin: { type: "integer" } };
  const properties = {
    id: { type: "integer", readOnly: true },
    ...secrets,
    recovery_codes: { type: "array", items: text },
    pageToken: text,
    sortKey: text,
    tokenCount: { type: "integer" },
    passwordChangedAt: { type: "string", format: "date-time" },
  };
  const schema = { $ref: "#/components/schemas/Account" };
  const body = {
    description: "It.",
    content: { "application/json": { schema, example: { apiKey: "sk-real" } } },
  };
  const post = {
    parameters: [{ name: "X-Reset-Token", in: "header", schema: text }],
    requestBody: body,
    responses: { 201: body },
  };
  const get = {
    parameters: [{ name: "id", in: "path", required: true, schema: { type: "integer" } }],
    responses: { 200: body },
  };
  const root = apps.create({
    "nuncio.config.ts": 'export default { defaults: "0.2" };\n',
    "api.json": JSON.stringify({
      openapi: "3.1.0",
      info: { title: "Accounts", version: "1" },
      paths: { "/accounts": { post }, "/accounts/{id}": { get } },
      components: { schemas: { Account: { type: "object", properties } } },
    }),
  });
  await runImport({ root, document: join(root, "api.json") });
  const { "api.json": _, ...files } = filesOf(root);
  expect(files["schema/accounts.ts"].match(/\w+Hash(?=:)/g)).toEqual(["newPasswordHash", "passphraseHash"]);
  expect(Object.values(files).join()).not.toContain("sk-real");

  const { inputs } = (await apps.load(root)).registry.get("account:create");
  const logged = inputs.redact(Object.fromEntries([...inputs.fields.keys()].map((name) => [name, "value"])));
  const masked = Object.keys(logged).filter((name) => logged[name] === MASK);
  expect(masked.sort()).toEqual([...Object.keys(secrets), "recovery_codes", "xResetToken"].sort());
});
