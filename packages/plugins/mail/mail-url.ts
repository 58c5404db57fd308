import type { PluginHost } from "../../app/public.ts";

export interface SmtpServer {
  host: string;
  port: number;
  /** TLS from the first byte, a STARTTLS that must succeed, one that is used if the server offers it, or none. */
  tls: "implicit" | "required" | "optional" | "none";
  auth: { user: string; pass: string } | undefined;
}

const EXAMPLE = "smtps://user:password@smtp.example.com";
const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1)$/;

/** Undefined where mail goes to the inbox. No error quotes the URL, which holds a password. */
export function readMailUrl({ env, config }: PluginHost): SmtpServer | undefined {
  const text = env["MAIL_URL"]?.trim();
  if (text) return parseMailUrl(text);
  if (!config.production) return undefined;
  throw new Error(`Production needs MAIL_URL. Set it to your mail server, such as ${EXAMPLE}.`);
}

export function parseMailUrl(text: string): SmtpServer {
  const url = URL.parse(text);
  if (!url?.hostname || !["smtp:", "smtps:"].includes(url.protocol) || url.pathname.length > 1 || url.hash) {
    throw invalid(`Expected a URL such as ${EXAMPLE}, with any / ? # or % in the password percent-encoded`);
  }
  const isSmtps = url.protocol === "smtps:";
  if (url.search && (isSmtps || !/^\?tls=(true|false)$/.test(url.search))) {
    throw invalid("Its only option is ?tls=true or ?tls=false, after smtp://");
  }
  if (Boolean(url.username) !== Boolean(url.password))
    throw invalid("Give both a user and a password, or neither");
  const host = url.hostname.replace(/^\[|\]$/g, "").toLowerCase();
  const chosen = url.search && (url.search === "?tls=true" ? "required" : "none");
  return {
    host,
    port: Number(url.port || (isSmtps ? 465 : 587)),
    tls: isSmtps ? "implicit" : chosen || (LOOPBACK.test(host) ? "optional" : "required"),
    auth: url.username ? { user: decode(url.username), pass: decode(url.password) } : undefined,
  };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw invalid("Write a % in the user or password as %25");
  }
}

function invalid(problem: string): Error {
  return new Error(`MAIL_URL: ${problem}.`);
}
