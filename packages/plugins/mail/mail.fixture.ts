import { type ParsedMail, simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { onTestFinished } from "vitest";
import type { Action, Plugin } from "../../app/public.ts";
import { type TestApp, type TestAppOptions, testApp } from "../../testing/test-app.ts";
import { mail } from "./index.ts";

export interface Received {
  recipients: string[];
  raw: string;
  parsed: ParsedMail;
  isSecure: boolean;
  user: string | undefined;
}

export interface TestSmtp {
  port: number;
  /** Every mail whose data arrived, also those that were then refused. */
  received: Received[];
  /** Each `RCPT TO`, and each password that was tried. */
  asked: string[];
  passwords: string[];
  /** Replies such as `"451 Later"`, each used once: by address, or under `DATA`. */
  replies: Record<string, string[]>;
  close(): Promise<void>;
}

export const PASSWORD = "p@ss/word#100%";
export const SIGN_IN = `mailer:${encodeURIComponent(PASSWORD)}`;

/** A real SMTP server on loopback. `options` are those of smtp-server. */
export async function listenSmtp(options: object = {}): Promise<TestSmtp> {
  const state: Omit<TestSmtp, "port" | "close"> = { received: [], asked: [], passwords: [], replies: {} };
  const refusal = (key: string): Error | undefined => {
    const reply = state.replies[key]?.shift();
    if (!reply) return undefined;
    return Object.assign(new Error(reply.slice(4)), { responseCode: Number(reply.slice(0, 3)) });
  };
  const server = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    closeTimeout: 1,
    onAuth({ username, password }, _session, done) {
      state.passwords.push(String(password));
      done(password === PASSWORD ? null : new Error(`Wrong password ${password}`), { user: username });
    },
    onRcptTo({ address }, _session, done) {
      state.asked.push(address);
      done(refusal(address));
    },
    async onData(stream, { envelope, secure, user }, done) {
      const raw = Buffer.concat(await stream.toArray());
      const recipients = envelope.rcptTo.map(({ address }) => address);
      const parsed = await simpleParser(raw, { skipImageLinks: true });
      state.received.push({ recipients, raw: raw.toString(), parsed, isSecure: secure, user });
      done(refusal("DATA"));
    },
    ...options,
  });
  // A client that refuses the certificate is an error to the server.
  server.on("error", () => {});
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    ...state,
    port: Object(server.server.address()).port,
    close: () => new Promise((resolve) => server.close(resolve)),
  };
}

/** The same, until the current test ends. */
export async function smtpServer(options?: object): Promise<TestSmtp> {
  const server = await listenSmtp(options);
  onTestFinished(server.close);
  return server;
}

export type MailApp = TestApp & {
  /** Runs `work` inside a call of this app. */
  inside(work: () => unknown): Promise<unknown>;
};

/** The repository's root has no `actions/`, so the app has only the plugins'. */
export async function appWithMail(options: TestAppOptions = {}, plugins: Plugin[] = []): Promise<MailApp> {
  const queued: (() => unknown)[] = [];
  const actions: Action[] = [{ name: "inside", run: () => queued.shift()?.() }];
  const app = await testApp({
    root: `${import.meta.dirname}/../../..`,
    ...options,
    config: {
      ...options.config,
      plugins: [mail({ from: "Acme <hello@example.com>" }), { name: "t", actions }, ...plugins],
    },
  });
  const inside = (work: () => unknown) => {
    queued.push(work);
    return app.api.actions.call("inside");
  };
  return Object.assign(app, { inside });
}
