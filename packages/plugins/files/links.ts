import { z } from "zod";
import { type Duration, db, type RawRoute, zDuration } from "../../app/public.ts";
import { currentTenant } from "../../data/index.ts";
import { filesContext } from "./context.ts";
import { parseOptions } from "./limits.ts";
import { isMarkup } from "./media-type.ts";
import { fileResponse, presentation } from "./serve.ts";
import { ROUTE, refuseLink, signedPath, verifyLink } from "./signatures.ts";
import { fileRows, hasId } from "./tables.ts";

export interface LinkOptions {
  /**
   * One hour unless set.
   *
   * It may last up to a minute longer, so that a link stays the same for a while and is cached.
   */
  expiresIn?: Duration | undefined;
  /** Makes a browser save even a file that it could show. */
  download?: boolean | undefined;
}

const REDIRECT_CACHE_SECONDS = 300;
const MAX_EXTRA_SECONDS = 60;
const MAX_EXTRA_SHARE = 0.02;

const linkSchema = z.strictObject({
  expiresIn: zDuration(z.int().min(1000)).prefault("1h"),
  download: z.boolean().optional(),
});

/**
 * Returns a path on this app at which anyone can read the file until the link expires.
 *
 * It makes no query: a link to a file that is missing, or is another tenant's, answers 404.
 *
 * On S3, the link redirects to the bucket, except for HTML, SVG and XML, which the app sends in a sandbox. An SVG still
 * shows in an `<img>`. Links handle ranges and `ETag`.
 *
 * @example
 * ```ts
 * import { fileUrl } from "nuncio/files";
 *
 * export const invoiceLink = (id: string) => fileUrl(id, { expiresIn: "10m", download: true });
 * ```
 */
export function fileUrl(id: string, options: LinkOptions = {}): string {
  if (typeof id !== "string" || !id) throw new TypeError("fileUrl needs a file's id.");
  const { expiresIn, download } = parseOptions("fileUrl", linkSchema, options);
  const step = Math.min(MAX_EXTRA_SECONDS, Math.ceil((expiresIn / 1000) * MAX_EXTRA_SHARE));
  const expires = Math.ceil((Date.now() + expiresIn) / 1000 / step) * step;
  return signedPath({ use: download ? "download" : "view", id, tenant: currentTenant() ?? null }, expires);
}

export const linkRoute: RawRoute = {
  method: "GET",
  path: ROUTE,
  async handler(request, { id = "" }) {
    const query = new URL(request.url).searchParams;
    const download = query.has("download");
    const [row] = await db.select().from(fileRows).where(hasId(id));
    if (!row?.key) refuseLink();
    const secondsLeft = verifyLink(query, { use: download ? "download" : "view", id, tenant: row.tenant });
    const file = { ...row, key: row.key };
    const { direct } = filesContext().storage;
    // S3 cannot send the sandbox that markup needs.
    if (
      !direct ||
      isMarkup(file.type) ||
      !(await s3CanAnswer(request, file.id, () => direct.etag(file.key)))
    ) {
      return fileResponse(file, request, download);
    }
    const location = await direct.downloadUrl(file.key, secondsLeft, presentation(row, download));
    // Each redirect has a new signature, so a browser that keeps this one also finds the bytes in its cache.
    const maxAge = Math.min(secondsLeft - 1, REDIRECT_CACHE_SECONDS);
    return new Response(null, {
      status: 302,
      headers: { location, "cache-control": `private, max-age=${maxAge}` },
    });
  },
};

/** S3 does not know the ETag that this app sends, and may ignore an `If-Range` that does not match. */
async function s3CanAnswer(
  { method, headers }: Request,
  id: string,
  s3Tag: () => Promise<string | null>,
): Promise<boolean> {
  if (method === "HEAD" || ["if-match", "if-none-match"].some((name) => headers.get(name)?.includes(id)))
    return false;
  return !headers.has("if-range") || headers.get("if-range") === (await s3Tag());
}
