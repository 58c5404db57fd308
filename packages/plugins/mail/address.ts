import { domainToASCII } from "node:url";
import { z } from "zod";

/**
 * One person: `"ada@example.com"`, `"Ada <ada@example.com>"` or `{ name, address }`.
 *
 * Sending throws `VALIDATION` for text with two addresses, an address of over 254 bytes, or a domain with over 63 bytes
 * between its dots.
 */
export type Address = string | { name?: string | undefined; address: string };

export interface Mailbox {
  name: string;
  address: string;
}

const EXPECTED =
  'Expected one address, such as "ada@example.com" or { name, address }. For several, pass a list';

/** Quoted local parts are left out: mail servers disagree on where such an address leads. */
const ATOM = "[\\p{L}\\p{M}\\p{N}!#$%&'*+/=?^_`{|}~-]+";
const ADDRESS = new RegExp(`^(${ATOM}(?:\\.${ATOM})*)@([\\p{L}\\p{M}\\p{N}.-]+)$`, "u");
const DOMAIN = /^[a-z\d-]{1,63}(\.[a-z\d-]{1,63})*$/;
/** A name with an `@` must be quoted, so that `a@x, B <b@y>` is not taken for one person. */
const NAME_AND_ADDRESS = /^(?:"([^"]*)" *|([^"<>@\p{Cc}]*))<([^<>]*)>$/u;
/** The reader's mail program would decode `=?utf-8?q?=0D=0A?=`, and so show other text than was checked. */
const ENCODED_WORD_START = /=\?(?=[^?]*\?[bq]\?)/gi;
const MAX_TEXT_LENGTH = 400;
const MAX_ADDRESS_BYTES = 254;

/** Text for a header. A line break in a user's name or title becomes a space, and does not stop the mail. */
export function oneLine(text: string): string {
  return text
    .toWellFormed()
    .replace(/[\p{Cc}\u2028\u2029]+/gu, " ")
    .replace(ENCODED_WORD_START, "= ?")
    .trim();
}

/** A name or a subject. A server may refuse a line of over 998 bytes, and quoting can double the length. */
export function shortLine(text: string): string {
  const line = oneLine(text);
  return line.length > MAX_TEXT_LENGTH ? `${line.slice(0, MAX_TEXT_LENGTH).toWellFormed()}…` : line;
}

/** Returns what is wrong, as text, if it is no address. */
function parseMailbox(given: Address): Mailbox | string {
  if (typeof given === "string") {
    const [, quoted, name, address = given] = NAME_AND_ADDRESS.exec(given.trim()) ?? [];
    return parseMailbox({ name: quoted ?? name, address });
  }
  if (Buffer.byteLength(given.address) > MAX_ADDRESS_BYTES)
    return `An address has at most ${MAX_ADDRESS_BYTES} bytes`;
  const [, local = "", written = ""] = ADDRESS.exec(given.address.trim()) ?? [];
  // Some programs decode `=?…?=` in an address, and so would show or reach another one.
  if (!local || local.includes("=?") || written.split(".").includes("")) return EXPECTED;
  // DNS can hold an ASCII name that the conversion refuses, such as xn--a.com.
  const domain = /^[a-z\d.-]+$/i.test(written) ? written.toLowerCase() : domainToASCII(written);
  if (/[^.]{64}/.test(domain)) return "Each part of an address's domain has at most 63 characters";
  if (!DOMAIN.test(domain)) return "The address's domain is not a valid international name";
  return { name: shortLine(given.name ?? ""), address: `${local}@${domain}` };
}

export const mailboxSchema: z.ZodType<Mailbox, Address> = z
  .union([z.string(), z.object({ name: z.string().optional(), address: z.string() })], EXPECTED)
  .transform((given, context) => {
    const mailbox = parseMailbox(given);
    if (typeof mailbox !== "string") return mailbox;
    context.addIssue(mailbox);
    return z.NEVER;
  });
