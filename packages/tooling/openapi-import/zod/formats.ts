import { z } from "zod";

interface Format {
  code: string;
  /** What that code makes. */
  schema: z.ZodType;
  /** Whether Zod knows the format by another name, so that the document's must be added. */
  isRenamed?: boolean;
}

/** The formats of strings that are checked. Any other is only shown. */
export const FORMATS: ReadonlyMap<string | undefined, Format> = new Map<string, Format>([
  ["email", { code: "z.email()", schema: z.email() }],
  // `z.uuid()` also demands a known version, which the format does not.
  ["uuid", { code: "z.guid()", schema: z.guid() }],
  ["date-time", { code: "z.iso.datetime({ offset: true })", schema: z.iso.datetime({ offset: true }) }],
  ["date", { code: "z.iso.date()", schema: z.iso.date() }],
  ["duration", { code: "z.iso.duration()", schema: z.iso.duration() }],
  ["uri", { code: "z.url()", schema: z.url() }],
  ["url", { code: "z.url()", schema: z.url(), isRenamed: true }],
  ["hostname", { code: "z.hostname()", schema: z.hostname() }],
  ["ipv4", { code: "z.ipv4()", schema: z.ipv4() }],
  ["ipv6", { code: "z.ipv6()", schema: z.ipv6() }],
  ["byte", { code: "z.base64()", schema: z.base64(), isRenamed: true }],
]);
