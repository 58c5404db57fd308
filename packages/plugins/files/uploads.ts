import { and, sql } from "drizzle-orm";
import { z } from "zod";
import { type Duration, fail, type RawRoute, zDuration } from "../../app/public.ts";
import { currentTenant } from "../../data/index.ts";
import { scheduleRemoval, uploadKey, WRITE_TIME_LIMIT_MS, withNewKey } from "./cleanup.ts";
import { removeAfterCommit } from "./cleanup-action.ts";
import { filesContext, filesDb } from "./context.ts";
import { cleanName } from "./file-name.ts";
import { checkSize, checkType, type FileLimits, limitsSchema, parseOptions } from "./limits.ts";
import { detectType, normalizeType, SAMPLE_SIZE, UNKNOWN_TYPE } from "./media-type.ts";
import { ROUTE, refuseLink, signedPath, verifyLink } from "./signatures.ts";
import { fileRows, hasId, isOpenUpload, isOwn, type StoredFile, toStoredFile } from "./tables.ts";

export interface NewUpload {
  name: string;
  /** The exact number of bytes. */
  size: number;
  /** The type that the bytes must have. If empty, as browsers leave it for a file they do not know, any. */
  type: string;
  /** How soon the browser must start to send: 15 minutes unless set. */
  expiresIn?: Duration | undefined;
}

/** The browser sends the file with `fetch(url, { method, headers, body: file })`. */
export interface Upload {
  id: string;
  url: string;
  method: "PUT";
  headers: Record<string, string>;
}

/** The most that S3 takes in one request. A folder has the same limit, so that an app can move to S3. */
const MAX_UPLOAD_SIZE = 5 * 1024 ** 3;
const STALL_MS = 60_000;

const uploadSchema = z.strictObject({
  name: z.string(),
  size: z.number(),
  type: z.string(),
  expiresIn: zDuration(
    z
      .int()
      .min(1000)
      .max(7 * 24 * 3600_000),
  ).prefault("15m"),
});

/**
 * Lets a browser send one file straight to the storage.
 *
 * Check the size and the type first, since they come from the browser. The file exists only after `completeUpload`.
 *
 * An upload of another size or type is refused. When files are stored in a folder, `url` is a path. In a test or from
 * another origin, use `new URL(url, appUrl)`.
 */
export async function createUpload(upload: NewUpload): Promise<Upload> {
  const { direct } = filesContext().storage;
  const { name, size, type: claimed, expiresIn } = parseOptions("createUpload", uploadSchema, upload);
  const type = normalizeType(claimed) || UNKNOWN_TYPE;
  if (!/^[\w.+-]{1,127}\/[\w.+-]{1,127}$/.test(type))
    fail("VALIDATION", "The file's type must be a media type, such as image/png.");
  if (!Number.isInteger(size) || size < 0)
    fail("VALIDATION", "The file's size must be a whole number of bytes.");
  checkSize(size, { maxSize: MAX_UPLOAD_SIZE });

  const id = crypto.randomUUID();
  const tenant = currentTenant() ?? null;
  const lifetime = expiresIn + WRITE_TIME_LIMIT_MS;
  // This stays after the upload is completed, since a link to S3 can be used again until it expires.
  await scheduleRemoval(uploadKey(id), lifetime);
  const completeBy = sql`clock_timestamp() + ${lifetime}::float8 * interval '1 ms'`;
  await filesDb()
    .insert(fileRows)
    .values({ id, tenant, name: cleanName(name), type, size, completeBy });

  const seconds = Math.ceil(expiresIn / 1000);
  const url = direct
    ? await direct.uploadUrl(uploadKey(id), seconds, { type, size })
    : signedPath({ use: "upload", id, tenant }, Math.ceil(Date.now() / 1000) + seconds);
  return { id, url, method: "PUT", headers: { "content-type": type, "content-disposition": "attachment" } };
}

/**
 * Checks the bytes of a direct upload, and makes it a file with the same id. It succeeds only once, so that no one can
 * claim an existing file by sending its id.
 *
 * Inside a transaction that rolls back, the upload stays open.
 *
 * Afterwards, the upload link cannot change the file.
 */
export async function completeUpload(id: string, limits: FileLimits = {}): Promise<StoredFile> {
  const { storage, matchSignature } = filesContext();
  parseOptions("completeUpload", limitsSchema, limits);
  const upload = (await filesDb().select().from(fileRows).where(isOwn(id, "upload")))[0] ?? noSuchUpload();
  checkSize(upload.size, limits);
  const source = uploadKey(upload.id);
  if ((await storage.size(source)) === undefined) fail("CONFLICT", "The file has not been uploaded yet.");

  // The copy is what is checked and kept, since the link can still replace the original.
  async function copyAndCheck(key: string): Promise<string> {
    await storage.copy(source, key);
    if ((await storage.size(key)) !== upload.size)
      fail("VALIDATION", `The file must have ${upload.size} bytes.`);
    const end = Math.min(upload.size, SAMPLE_SIZE) - 1;
    const sample = await new Response(end < 0 ? null : await storage.read(key, { start: 0, end })).bytes();
    const type = await detectType(sample, upload.type, matchSignature);
    if (upload.type !== UNKNOWN_TYPE) checkType(type, { types: [upload.type] });
    checkType(type, limits);
    return type;
  }

  const row = await withNewKey(copyAndCheck, async (key, type) => {
    const [saved] = await filesDb()
      .update(fileRows)
      .set({ key, type, completeBy: null })
      .where(isOwn(id, "upload"))
      .returning();
    return saved ?? noSuchUpload();
  });
  await removeAfterCommit(source);
  return toStoredFile(row);
}

function noSuchUpload(): never {
  fail("NOT_FOUND", "There is no such upload. It may have expired, or been completed already.");
}

/** Takes a direct upload to a folder, with the checks that S3 makes of a signed one. */
export const uploadRoute: RawRoute = {
  method: "PUT",
  path: ROUTE,
  streamBody: true,
  async handler({ url, headers, body }, { id = "" }) {
    const [upload] = await filesDb()
      .select()
      .from(fileRows)
      .where(and(hasId(id), isOpenUpload));
    if (!upload) refuseLink();
    verifyLink(new URL(url).searchParams, { use: "upload", id, tenant: upload.tenant });
    const { type, size } = upload;
    if (headers.get("content-type") !== type || headers.get("content-length") !== String(size)) {
      fail("FORBIDDEN", `This link takes only Content-Type ${type} with Content-Length ${size}.`);
    }
    await filesContext().storage.write(uploadKey(upload.id), body ? exactly(size, body) : []);
    return new Response(null);
  },
};

/** Fails if the body has another size, is cut off, or stalls. */
async function* exactly(size: number, body: ReadableStream<Uint8Array>): AsyncIterable<Uint8Array> {
  const reader = body.getReader();
  const stop = (): Promise<void> => reader.cancel().catch(() => {});
  const stall = setTimeout(stop, STALL_MS);
  let received = 0;
  try {
    for (;;) {
      const chunk = (await reader.read().catch(() => undefined))?.value;
      if (!chunk) break;
      received += chunk.length;
      checkSize(received, { maxSize: size });
      yield chunk;
      stall.refresh();
    }
  } finally {
    clearTimeout(stall);
  }
  if (received < size) fail("CANCELLED", "The request ended before its body did.");
}
