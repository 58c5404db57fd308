import { afterAll, beforeEach, expect, test } from "vitest";
import { onEachBackend } from "../../../tests/backends.fixture.ts";
import { storedText } from "../../transports/jobs/apps.fixture.ts";
import { html, sendMail, sentMail } from "./index.ts";
import { appWithMail, listenSmtp, PASSWORD, SIGN_IN } from "./mail.fixture.ts";

const TOKEN = "reset-token-0123456789";
const LINK = `https://example.com/reset?token=${TOKEN}`;

onEachBackend("mail over SMTP", async ({ env }) => {
  const smtp = await listenSmtp();
  const app = await appWithMail({
    env: { ...env, MAIL_URL: `smtp://${SIGN_IN}@127.0.0.1:${smtp.port}` },
    workers: false,
  });
  afterAll(() => app.stop().finally(smtp.close));
  beforeEach(() => {
    smtp.received.length = smtp.asked.length = 0;
  });

  async function deliver(fields: object, options?: object) {
    const { id } = await app.inside(() =>
      sendMail({ to: "a@example.com", subject: "Hi", text: "Hi", ...fields }, options),
    );
    await app.drainJobs();
    return app.api.jobs.inspect(id);
  }

  test("a mail arrives whole, and Bcc only in the envelope", async () => {
    const bytes = Uint8Array.from({ length: 256 }, (_, at) => at);
    const at = new Date("2100-01-01");
    const job = await deliver(
      {
        to: ["Zoë <a@example.com>", "b@example.com"],
        cc: "b@example.com",
        bcc: "hidden@example.com",
        replyTo: "help@example.com",
        html: html`<img src="cid:logo">${"<é>"}`,
        headers: { "List-Unsubscribe": "<https://example.com/u>" },
        attachments: [
          { filename: "logo.PNG", content: bytes, cid: "logo" },
          { filename: "../path.txt", content: import.meta.filename },
          { filename: "manifest", content: Bun.file(`${import.meta.dirname}/../../../package.json`) },
        ],
      },
      { at },
    );
    const [{ parsed, raw, recipients }] = smtp.received;
    expect(recipients).toEqual(["a@example.com", "b@example.com", "hidden@example.com"]);
    expect(job).toMatchObject({
      state: "completed",
      result: { messageId: parsed.messageId, accepted: recipients },
    });
    expect(raw).not.toContain("hidden@");
    expect(raw).toContain("List-Unsubscribe: <https://example.com/u>");
    expect(parsed).toMatchObject({
      date: at,
      from: { value: [{ name: "Acme", address: "hello@example.com" }] },
      to: { value: [{ name: "Zoë" }, { address: "b@example.com" }] },
      replyTo: { text: "help@example.com" },
      text: "Hi",
      html: '<img src="cid:logo">&lt;é&gt;',
      attachments: [
        { contentType: "image/png", cid: "logo", content: Buffer.from(bytes) },
        { filename: ".._path.txt", content: Buffer.from(import.meta.filename) },
        { contentType: "application/json" },
      ],
    });
    await expect(sentMail(app)).rejects.toThrow("There is no inbox");
  });

  test("a temporary failure is retried with the same Message-ID and Date", async () => {
    Object.assign(smtp.replies, {
      "a@example.com": ["450 Greylisted"],
      DATA: ["451 Later", "452 Full", "451 Later"],
    });
    expect(await deliver({})).toMatchObject({ state: "completed", attempts: 5 });
    expect(smtp.received).toHaveLength(4);
    expect(new Set(smtp.received.map(({ raw }) => raw)).size).toBe(1);
  });

  test.for(["a@example.com", "DATA"])(
    "a permanent failure at %s is not retried, and is a warning",
    async (step) => {
      smtp.replies[step] = ["550 Never"];
      const job = await deliver({});
      expect(job).toMatchObject({
        state: "failed",
        attempts: 1,
        error: { code: "MAIL_REFUSED", message: expect.stringContaining("550 Never") },
      });
      expect(app.logs).toContainEqual(expect.objectContaining({ level: "warn", jobId: job.id }));
    },
  );

  test.for([[["a@example.com"]], [[]]])(
    "with %j accepted, only the deferred recipient is tried again",
    async ([accepted]) => {
      Object.assign(smtp.replies, {
        "later@example.com": ["450 Later", "450 Later"],
        "gone@example.com": ["550 Unknown"],
      });
      const to = [...accepted, "later@example.com", "gone@example.com"];
      const { result } = await deliver({ to });
      expect(smtp.asked).toEqual([...to, "later@example.com", "later@example.com"]);
      expect(smtp.received.flatMap(({ recipients }) => recipients)).toEqual([
        ...accepted,
        "later@example.com",
      ]);
      expect(result).toMatchObject({
        accepted,
        refused: ["later@example.com: 450 Later", "gone@example.com: 550 Unknown"],
      });
      expect(await app.api.jobs.get(result.retryJob)).toMatchObject({
        state: "completed",
        result: { messageId: result.messageId },
      });
    },
  );

  test("the body and the password are in no log or record, even if the server quotes them", async () => {
    smtp.replies["DATA"] = [`554 ${LINK} is listed, token=${TOKEN}, for ${PASSWORD}`];
    const job = await deliver({
      subject: "Private subject",
      text: `Private words ${LINK}`,
      attachments: [{ filename: "Private.txt", content: "a" }],
    });
    expect(job.error.message).toContain("554 [[secret]] is listed, token=[[secret]], for [[secret]]");
    const visible = JSON.stringify([job, app.logs]) + (await storedText(app));
    expect(visible).toContain("sealed");
    // Bytes that were not encrypted would be stored under this name.
    expect(visible).not.toContain("Uint8Array");
    expect(job.params).toEqual({ recipients: ["a@example.com"], message: "[[secret]]" });
    for (const hidden of ["Private", TOKEN, PASSWORD, SIGN_IN]) expect(visible).not.toContain(hidden);
  });
});
