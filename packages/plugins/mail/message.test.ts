import * as fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { mailboxSchema, shortLine } from "./address.ts";
import { html } from "./html.ts";
import { smtpServer } from "./mail.fixture.ts";
import { toMessage } from "./message.ts";
import { sendOverSmtp } from "./smtp.ts";

const FROM = { name: "Acme", address: "hello@example.com" };
const check = (fields: object) =>
  toMessage({ to: "ada@example.com", subject: "Hi", text: "Hi", ...fields }, FROM, new Date());
const endless = (chunk: unknown) => new ReadableStream({ pull: (stream) => stream.enqueue(chunk) });

test.for([
  [" ada+x@Example.COM ", "", "ada+x@example.com"],
  ["Lovelace, Ada <ada@example.com>", "Lovelace, Ada", "ada@example.com"],
  ['"ada@home" <ada@example.com>', "ada@home", "ada@example.com"],
  ["zoë@bücher.example", "", "zoë@xn--bcher-kva.example"],
  [{ name: "Ada\r\nBcc: x@y", address: "o'ada@localhost", id: 1 }, "Ada Bcc: x@y", "o'ada@localhost"],
])("%j is one person", ([given, name, address]) => {
  expect(mailboxSchema.parse(given)).toEqual({ name, address });
});

test.for([
  "a@example.com, b@example.com",
  "a@example.com; b@example.com",
  "a@example.com b@example.com",
  "a@example.com, B <b@example.com>",
  "A <a@example.com>, B <b@example.com>",
  "group: a@example.com;",
  "a@example.com\r\nBcc: b@example.com",
  '"a@example.org x"@example.com',
  "a@example.com(b@example.org)",
  "=?utf-8?q?b=40example.org?=@example.com",
  "a@example.com.",
  "ada",
  "",
  { address: "B <b@example.com>" },
  [["a@example.com"]],
  null,
])("%j is not an address", async (to) => {
  await expect(check({ to: [to] })).rejects.toMatchObject({
    type: "VALIDATION",
    message: expect.stringContaining("to.0: Expected one address"),
  });
});

test.for([
  [{ to: [] }, "to: Expected at least one recipient"],
  [{ to: `a@${"b".repeat(64)}.com` }, "at most 63 characters"],
  [{ to: `${"a".repeat(250)}@example.com` }, "at most 254 bytes"],
  [{ to: "a@xn--a.bücher" }, "not a valid international name"],
  [{ attachments: [{ filename: "a", content: endless(new Uint8Array(1 << 20)) }] }, "over 18 MiB"],
  [{ attachments: [{ filename: "a", content: endless("text") }] }, "must yield bytes"],
  [{ text: undefined }, "text: Expected text or html"],
  [{ html: "<b>Hi</b>" }, "use html.raw(text)"],
  [{ text: { path: "/etc/hostname" } }, "text: "],
  [{ html: { path: "/etc/hostname" } }, "html: "],
  [{ attachments: [{ filename: "a", path: "/etc/hostname" }] }, "pass Bun.file(path)"],
  [{ attachments: [{ filename: "a", content: { path: "/etc/hostname" } }] }, "pass Bun.file(path)"],
  [{ attachments: [{ filename: "a", content: "", href: "http://127.0.0.1/" }] }, '"href"'],
  [{ attachments: [{ filename: "a", content: "", contentType: "a/b\r\nBcc: x" }] }, "contentType"],
  [{ attachments: [{ filename: "a", content: "", contentType: "multipart/mixed" }] }, "contentType"],
  [{ attachments: [{ filename: "a", content: "", cid: "a>\r\nBcc: x" }] }, "cid"],
  [{ attachments: [1, 2].map(() => ({ filename: "a", content: new Uint8Array(10 << 20) })) }, "over 18 MiB"],
  [{ headers: { BCC: "x@example.com" } }, "BCC is set from the mail's other fields"],
  [{ headers: { "X-A: b\r\nBcc": "x" } }, "A header's name"],
  [{ headers: { "X-A": { prepared: true, value: "a\r\nBcc: x" } } }, "headers.X-A"],
  [{ headers: { "X-A": "x".repeat(901) } }, "cannot be folded"],
  [{ envelope: { to: "x@example.com" } }, '"envelope"'],
])("a bad mail is refused: %#", async ([fields, problem]) => {
  await expect(check(fields)).rejects.toThrow(problem);
});

test("no text adds a header, a recipient or a part, and each arrives as it was written", async () => {
  const smtp = await smtpServer({ hideSTARTTLS: true });
  const server = { host: "127.0.0.1", port: smtp.port, tls: "none", auth: undefined };
  const pieces = [
    ...'\r\n\0\t"\\<>,;:()@\u0085\u2028é😀 a',
    "\r\n",
    "\r\n\r\n",
    "\r\n.\r\n",
    "\n.\n",
    "Bcc: evil@example.org",
    "=?utf-8?q?=0D=0Ax?=",
    "x".repeat(60),
  ];
  const text = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => `a${parts.join("")}z`);
  const spaced = (value: string): string => value.replace(/\s+/g, " ");
  const cases = [
    ...(await fc.sample(fc.tuple(text, text, text, text), { seed: 1, numRuns: 60 })),
    ["x".repeat(2000), "x".repeat(2000), "a", "x ".repeat(1000).trim()],
  ];

  await Promise.all(
    cases.map(async ([name, subject, filename, header]) => {
      const message = await check({
        to: { name, address: "ada@example.com" },
        subject,
        text: subject,
        html: html`<p>${name}</p>`,
        headers: { "X-Note": header },
        attachments: [{ filename, content: header }],
      });
      await sendOverSmtp(server, message, ["ada@example.com"], new AbortController().signal);
      const { parsed, raw, recipients } = smtp.received.find(
        ({ parsed }) => parsed.messageId === message.messageId,
      );
      expect(recipients).toEqual(["ada@example.com"]);
      expect(
        parsed.headerLines
          .map(({ key }) => key)
          .sort()
          .join(),
      ).toBe("content-type,date,from,message-id,mime-version,subject,to,x-note");
      expect(raw.match(/^content-type:/gim)).toHaveLength(5);
      expect(raw).not.toMatch(/[^\r\n]{999}|\r(?!\n)|(?<!\r)\n/);
      expect(parsed.to.value).toEqual([message.to[0]]);
      expect(spaced(parsed.subject)).toBe(spaced(shortLine(subject)));
      expect(parsed.attachments.map((file) => [file.filename, String(file.content)])).toEqual([
        [message.attachments[0].filename, header],
      ]);
    }),
  );
  expect(smtp.received).toHaveLength(cases.length);
});

test("what z.email() accepts is an address, and reaches the server", async () => {
  const accepted = fc.stringMatching(z.regexes.email).filter((address) => address.length < 64);
  const property = fc.property(accepted, (address) => mailboxSchema.safeParse(address).success);
  await fc.assert(property, { seed: 1, numRuns: 300 });
  const smtp = await smtpServer({ hideSTARTTLS: true });
  const server = { host: "127.0.0.1", port: smtp.port, tls: "none", auth: undefined };
  const to = ["a@xn--a.com", "a@xn--.com", "-a@b-.com", "'a@0x7f.com"].map((address) =>
    z.email().parse(address),
  );
  const outcome = await sendOverSmtp(server, await check({ to }), to, new AbortController().signal);
  expect([...outcome.accepted, ...outcome.refusals.map(({ address }) => address)].sort()).toEqual(
    to.toSorted(),
  );
});

test("an attachment may be a stream, as that of a stored file", async () => {
  const { attachments } = await check({
    attachments: [{ filename: "a.pdf", content: new Blob(["abc"]).stream() }],
  });
  expect(attachments).toMatchObject([{ contentType: "application/pdf", base64: btoa("abc") }]);
});
