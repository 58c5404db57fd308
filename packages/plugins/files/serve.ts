import { filesContext } from "./context.ts";
import { contentDisposition } from "./file-name.ts";
import { requireFile } from "./files.ts";
import { isSafeInline } from "./media-type.ts";
import { parseRange } from "./range.ts";
import type { FileRow } from "./tables.ts";

/**
 * Answers a request with a file, for an action that has checked who may read it.
 *
 * It handles ranges, `HEAD` and `ETag`. With `download`, a browser saves even a file that it could show. An unknown id
 * throws `NOT_FOUND`.
 *
 * Describe its 200 in the action's `openapi.responses`.
 */
export async function serveFile(
  id: string,
  request: Request | undefined,
  { download = false }: { download?: boolean | undefined } = {},
): Promise<Response> {
  return fileResponse(await requireFile(id), request, download);
}

export function presentation(
  { type, name }: FileRow,
  download: boolean,
): { type: string; disposition: string } {
  return {
    type: type === "text/plain" ? "text/plain; charset=utf-8" : type,
    disposition: contentDisposition(isSafeInline(type) && !download ? "inline" : "attachment", name),
  };
}

export async function fileResponse(
  file: FileRow & { key: string },
  request: Request | undefined,
  download: boolean,
): Promise<Response> {
  const { method, headers: asked } = request ?? { method: "GET", headers: new Headers() };
  const etag = `"${file.id}"`;
  // A browser asks again each time, so that a deleted file or an expired link is not shown from its cache.
  const headers = new Headers({ etag, "cache-control": "private, no-cache", "accept-ranges": "bytes" });
  const tags = (name: string): string[] | undefined => asked.get(name)?.split(/\s*,\s*/);
  if (tags("if-match")?.every((tag) => tag !== etag && tag !== "*"))
    return new Response(null, { status: 412, headers });
  const isRead = method === "GET" || method === "HEAD";
  if (isRead && tags("if-none-match")?.some((tag) => [etag, `W/${etag}`, "*"].includes(tag))) {
    return new Response(null, { status: 304, headers });
  }

  const mayBePartial = method === "GET" && (asked.get("if-range") ?? etag) === etag;
  const range = mayBePartial ? parseRange(asked.get("range"), file.size) : undefined;
  if (range === "unsatisfiable") {
    headers.set("content-range", `bytes */${file.size}`);
    return new Response(null, { status: 416, headers });
  }
  if (range) headers.set("content-range", `bytes ${range.start}-${range.end}/${file.size}`);

  const { type, disposition } = presentation(file, download);
  headers.set("content-type", type);
  headers.set("content-disposition", disposition);
  headers.set("content-length", String(range ? range.end - range.start + 1 : file.size));
  // Set here too, since an app may turn off the server's own.
  headers.set("x-content-type-options", "nosniff");
  // A sandbox would also stop the browser's viewers for PDF and video.
  headers.set(
    "content-security-policy",
    isSafeInline(file.type) ? "script-src 'none'" : "sandbox; default-src 'none'",
  );
  // Tells Nuncio's client that the body is the result itself, even if its type is JSON.
  headers.set("x-nuncio-result", "file");
  const body = method === "HEAD" ? null : await filesContext().storage.read(file.key, range);
  return new Response(body, { status: range ? 206 : 200, headers });
}
