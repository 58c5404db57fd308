import type { MatchSignature } from "./optional-dependencies.ts";

export const UNKNOWN_TYPE = "application/octet-stream";

/** How much of a file's start decides its type. An office document may name its kind only after its first images. */
export const SAMPLE_SIZE = 1024 * 1024;

/** Other names that browsers and `file-type` have for one format. */
const ALIASES = new Map([
  ["image/jpg", "image/jpeg"],
  ["image/apng", "image/png"],
  ["image/vnd.microsoft.icon", "image/x-icon"],
  ["audio/mp3", "audio/mpeg"],
  ["audio/x-wav", "audio/wav"],
  ["audio/x-flac", "audio/flac"],
  ["audio/x-m4a", "audio/mp4"],
  ["video/x-m4v", "video/mp4"],
  ["video/avi", "video/vnd.avi"],
  ["video/x-msvideo", "video/vnd.avi"],
  ["video/x-matroska", "video/matroska"],
  ["application/x-zip-compressed", "application/zip"],
  ["application/x-gzip", "application/gzip"],
  ["text/rtf", "application/rtf"],
  ["text/xml", "application/xml"],
]);

/**
 * Where the bytes show only a family of formats, the sender may say which member it is. Scripts and styles are left
 * out, so that no page can load an upload as one.
 */
const FAMILIES = new Map([
  ["text/plain", /^(text\/(csv|tab-separated-values|markdown|html)|application\/(json|x-ndjson|yaml|xml))$/],
  ["application/x-cfb", /^application\/(msword|vnd\.ms-(excel|powerpoint|outlook))$/],
  ["video/webm", /^audio\/webm$/],
  ["video/mp4", /^audio\/mp4$/],
]);

/** The signatures that count in text. The others are too short: a table that starts with "BMI" is no bitmap. */
const TEXT_FORMATS = /^(text\/|application\/(pdf|rtf|postscript|eps)$)/;

/** In lower case, without parameters, and by its usual name. */
export function normalizeType(type: string): string {
  const essence = type.replace(/;.*/s, "").trim().toLowerCase();
  return ALIASES.get(essence) ?? essence;
}

/** The type of a file that starts with `sample`. `claimed` is what its sender said. */
export async function detectType(
  sample: Uint8Array,
  claimed: string,
  matchSignature: MatchSignature,
): Promise<string> {
  // It throws for some files that are cut short or damaged.
  const signature = normalizeType(
    (await matchSignature(sample).catch(() => undefined))?.mime ?? UNKNOWN_TYPE,
  );
  const text = asText(sample);
  const found = text === undefined || TEXT_FORMATS.test(signature) ? signature : typeOfText(text);
  return FAMILIES.get(found)?.test(normalizeType(claimed)) ? normalizeType(claimed) : found;
}

/** Undefined if it has a control character that text does not use. */
function asText(sample: Uint8Array): string | undefined {
  const mark = sample.subarray(0, 2).toHex();
  const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
  const text = new TextDecoder(encoding).decode(sample.subarray(0, 8192));
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it looks for.
  return /[\x00-\x08\x0e-\x19\x1c-\x1f]/.test(text) ? undefined : text;
}

function typeOfText(text: string): string {
  const start = text.trimStart().toLowerCase();
  if (!start.startsWith("<")) return "text/plain";
  const firstTag = /<([a-z][\w:.-]*)[\s/>]/.exec(start.replace(/<!--.*?(-->|$)/gs, ""))?.[1] ?? "";
  if (/^(\w+:)?svg$/.test(firstTag)) return "image/svg+xml";
  if (start.startsWith("<?xml")) return "application/xml";
  return start.startsWith("<!doctype html") || /^(html|head|body|script|iframe)$/.test(firstTag)
    ? "text/html"
    : "text/plain";
}

/** Whether a browser would make a page of it, which could run scripts. */
export function isMarkup(type: string): boolean {
  return /[/+](html|xml)$/.test(type);
}

/** Whether a browser shows it without running anything in the page's origin. All else is sent as a download. */
export function isSafeInline(type: string): boolean {
  return /^(image\/(png|jpeg|gif|webp|avif|bmp|x-icon)|(audio|video)\/[\w.-]+|application\/pdf|text\/plain)$/.test(
    type,
  );
}

/** `image/*` leaves out SVG, which is a document, and must be named. */
export function matchesType(type: string, allowed: string): boolean {
  if (!allowed.endsWith("/*")) return type === normalizeType(allowed);
  return type.startsWith(allowed.slice(0, -1).toLowerCase()) && !isMarkup(type);
}
