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
  /** One hour unless set. It may end up to a tenth sooner, so that a link stays the same for a while and is cached. */
  expiresIn?: Duration | undefined;
  /** Makes a browser save even a file that it could show. */
  download?: boolean | undefined;
}

const linkSchema = z.strictObject({
  expiresIn: zDuration(z.int().min(1000)).prefault("1h"),
  download: z.boolean().optional(),
});

/**
 * Returns a path on this app at which anyone can read the file until the link expires. It makes no query: a link to
 * a file that is missing, or is another tenant's, answers 404.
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
  const step = Math.max(1, Math.floor(expiresIn / 10_000));
  const expires = Math.floor(Math.ceil((Date.now() + expiresIn) / 1000) / step) * step;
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
    const { presign } = filesContext().storage;
    // S3 cannot send the sandbox that markup needs, and would hold `If-Range` against an ETag that is not this app's.
    if (!presign || isMarkup(row.type) || request.method === "HEAD" || hasOwnTag(request, row.id)) {
      return fileResponse({ ...row, key: row.key }, request, download);
    }
    const location = await presign.download(row.key, secondsLeft, presentation(row, download));
    // The browser may keep it as long as it is valid, and so finds the bytes in its cache too.
    const maxAge = Math.min(secondsLeft - 1, REDIRECT_CACHE_SECONDS);
    return new Response(null, {
      status: 302,
      headers: { location, "cache-control": `private, max-age=${maxAge}` },
    });
  },
};

const REDIRECT_CACHE_SECONDS = 300;

function hasOwnTag({ headers }: Request, id: string): boolean {
  return ["if-range", "if-match", "if-none-match"].some((name) => headers.get(name)?.includes(id));
}
