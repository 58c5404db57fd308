import { expect, test } from "vitest";
import { freePort } from "../../../../tests/redis-server.fixture.ts";
import { SIGN_IN, smtpServer } from "../../../plugins/mail/mail.fixture.ts";
import { testApp } from "../../../testing/index.ts";
import { copyOf, nuncio } from "../../spawn.fixture.ts";

const APP = {
  "nuncio.config.ts": `
    import { files } from "nuncio/files";
    import { mail } from "nuncio/mail";
    export default { plugins: [files(), mail({ from: "a@example.com" })] };`,
};
const doctor = async (env: Record<string, string>) =>
  (await nuncio(["doctor"], { cwd: copyOf(undefined, APP), env })).stdout;

test("it signs in to the mail server, and checks the folder of files", async () => {
  const smtp = await smtpServer();
  const good = await doctor({ MAIL_URL: `smtp://${SIGN_IN}@127.0.0.1:${smtp.port}` });
  expect(good).toMatch(/^ok +files .*\nok +mail .*accepted the password/m);
  const bad = await doctor({
    MAIL_URL: `smtp://a:hunter2@127.0.0.1:${smtp.port}`,
    FILES_URL: "nuncio.config.ts/a",
  });
  expect(bad).toMatch(/^FAIL +files .*not a folder.*\nFAIL +mail .*Wrong password/m);
  expect(bad).not.toContain("hunter2");
  expect(smtp.asked).toEqual([]);
});

test("servers that are down fail the check, and not a start", async () => {
  const address = `127.0.0.1:${freePort()}`;
  const env = { MAIL_URL: `smtp://${address}`, FILES_URL: `s3://a:b@c?endpoint=http://${address}` };
  expect(await doctor(env)).toMatch(/^FAIL +files +S3 failed.*\nFAIL +mail .*ECONNREFUSED/m);
  await using app = await testApp({ root: copyOf(undefined, APP), env, workers: false });
  expect((await fetch(`${app.url}/readyz`)).status).toBe(200);
});

test("the variables that production lacks are named at once, by doctor and by a start", async () => {
  const env = { NODE_ENV: "production" };
  expect(await doctor(env)).toMatch(
    /^FAIL +settings .*APP_SECRET.*\n.*FILES_URL.*\n.*MAIL_URL.*\n.*PUBLIC_URL/m,
  );
  const { code, stderr } = await nuncio(["start"], { cwd: copyOf(undefined, APP), env });
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/DATABASE_URL.*APP_SECRET.*FILES_URL.*MAIL_URL.*PUBLIC_URL/s),
  ]);
});
