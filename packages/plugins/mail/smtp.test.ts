import { readFileSync } from "node:fs";
import { getCACertificates, setDefaultCACertificates } from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { makeCertificates } from "../../stores/state/backends/redis/servers.fixture.ts";
import { PASSWORD, SIGN_IN, smtpServer } from "./mail.fixture.ts";
import { parseMailUrl } from "./mail-url.ts";
import { toMessage } from "./message.ts";
import { sendOverSmtp } from "./smtp.ts";

async function send(url: string, signal = new AbortController().signal) {
  const message = await toMessage(
    { to: "ada@example.com", subject: "Hi", text: "Hi" },
    { name: "", address: "hello@example.com" },
    new Date(),
  );
  return sendOverSmtp(parseMailUrl(url), message, ["ada@example.com"], signal);
}

describe("MAIL_URL", () => {
  test.for([
    ["smtp://u:p@smtp.example.com", 587, "required"],
    ["smtp://127.0.0.1.example.com:25", 25, "required"],
    ["smtps://smtp.example.com/", 465, "implicit"],
    ["smtp://u:p@mailpit:1025?tls=false", 1025, "none"],
    ["smtp://[::1]:25", 25, "optional"],
    ["smtp://localhost?tls=true", 587, "required"],
  ])("%s", ([url, port, tls]) => {
    expect(parseMailUrl(url)).toMatchObject({ port, tls });
  });

  test.for([
    ["https://u:hunter2@example.com", "Expected a URL such as"],
    ["smtp://u:hunter2/x@example.com", "percent-encoded"],
    ["smtp://u:25#hunter2@example.com", "percent-encoded"],
    ["smtp://u:hunter2%@example.com", "%25"],
    ["smtp://hunter2@example.com", "both a user and a password"],
    ["smtp://example.com?pass=hunter2", "Its only option"],
    ["smtps://u:hunter2@example.com?tls=false", "Its only option"],
  ])("%s is refused without being quoted", async ([url, problem]) => {
    const error = await Promise.try(parseMailUrl, url).catch((thrown) => thrown);
    expect(error.message).toContain(problem);
    expect(error.message).not.toContain("hunter2");
  });
});

test("with TLS, the password goes only to a server whose certificate is trusted", async () => {
  const files = makeCertificates();
  const options = { key: readFileSync(files.key), cert: readFileSync(files.cert), authOptional: false };
  const servers = [await smtpServer(options), await smtpServer({ ...options, secure: true })];
  const urls = [
    `smtp://${SIGN_IN}@127.0.0.1:${servers[0].port}?tls=true`,
    `smtps://${SIGN_IN}@127.0.0.1:${servers[1].port}`,
  ];
  for (const url of urls) await expect(send(url)).rejects.toThrow(/certificate/);
  expect(servers.flatMap(({ passwords }) => passwords)).toEqual([]);

  const trusted = getCACertificates();
  onTestFinished(() => setDefaultCACertificates(trusted));
  setDefaultCACertificates([readFileSync(files.ca, "utf8")]);
  for (const url of urls) await send(url);
  for (const { received } of servers) expect(received).toMatchObject([{ isSecure: true, user: "mailer" }]);
});

test("a server without STARTTLS gets the password only on loopback or by choice", async () => {
  const smtp = await smtpServer({ disabledCommands: ["STARTTLS"], allowInsecureAuth: true });
  const url = `smtp://${SIGN_IN}@127.0.0.1:${smtp.port}`;
  await expect(send(`${url}?tls=true`)).rejects.toThrow("add ?tls=false to MAIL_URL");
  expect(smtp.passwords).toEqual([]);
  await send(url);
  await send(`${url}?tls=false`);
  expect(smtp.passwords).toEqual([PASSWORD, PASSWORD]);
});

test("on loopback, STARTTLS is used with any certificate", async () => {
  const smtp = await smtpServer({ authOptional: false });
  await send(`smtp://${SIGN_IN}@127.0.0.1:${smtp.port}`);
  expect(smtp.received).toMatchObject([{ isSecure: true, user: "mailer" }]);
});

test("a wrong password is permanent, and a lost connection is not", async () => {
  const smtp = await smtpServer();
  await expect(send(`smtp://mailer:hunter2@127.0.0.1:${smtp.port}`)).rejects.toMatchObject({
    code: "MAIL_REFUSED",
    message: expect.stringContaining("535 Wrong password [[secret]]"),
  });
  await smtp.close();
  await expect(send(`smtp://127.0.0.1:${smtp.port}`)).rejects.toMatchObject({
    type: "UNAVAILABLE",
    code: "MAIL_DEFERRED",
  });
  const dropping = Bun.listen({
    hostname: "127.0.0.1",
    port: 0,
    socket: { open: (socket) => void socket.end(), data() {} },
  });
  onTestFinished(() => dropping.stop(true));
  await expect(send(`smtp://127.0.0.1:${dropping.port}`)).rejects.toMatchObject({ type: "UNAVAILABLE" });
});

test("a cancelled attempt closes its connection", async () => {
  const controller = new AbortController();
  const closed = Promise.withResolvers();
  const smtp = await smtpServer({
    onMailFrom: () => controller.abort(new Error("Stop")),
    onClose: closed.resolve,
  });
  await expect(send(`smtp://127.0.0.1:${smtp.port}`, controller.signal)).rejects.toThrow(/^Stop$/);
  await closed.promise;
});
