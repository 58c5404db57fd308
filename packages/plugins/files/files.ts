import { z } from "zod";
import { fail, one } from "../../app/public.ts";
import { currentTenant } from "../../data/index.ts";
import { withNewKey } from "./cleanup.ts";
import { removeAfterCommit } from "./cleanup-action.ts";
import { filesContext, filesDb } from "./context.ts";
import { cleanName } from "./file-name.ts";
import { checkSize, checkType, type FileLimits, limitsSchema, parseOptions } from "./limits.ts";
import { detectType, SAMPLE_SIZE } from "./media-type.ts";
import { type FileRow, fileRows, isOwn, type StoredFile, toStoredFile } from "./tables.ts";

export interface StoreOptions extends FileLimits {
  /** That of the `File` unless set. */
  name?: string | undefined;
  /** Only tells apart formats whose bytes look alike, such as CSV and plain text. That of the `Blob` unless set. */
  type?: string | undefined;
}

type Content = Blob | Uint8Array | AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>;

const storeSchema = limitsSchema.extend({ name: z.string().optional(), type: z.string().optional() });

/**
 * Stores a file, for the current tenant. Inside a transaction, it is kept only if that commits.
 *
 * It throws `VALIDATION` if the bytes are of none of the `types`, and `TOO_LARGE` beyond `maxSize`.
 *
 * `content` is a `Blob`, bytes or a stream. Bytes of an unknown format get the type `application/octet-stream`.
 *
 * @example
 * ```ts
 * import { storeFile } from "nuncio/files";
 *
 * export const saveAvatar = (image: File) => storeFile(image, { types: ["image/*"], maxSize: 2_000_000 });
 * ```
 */
export async function storeFile(content: Content, options: StoreOptions = {}): Promise<StoredFile> {
  const { storage, matchSignature } = filesContext();
  const blob: Partial<File> = content instanceof Blob ? content : {};
  const {
    name = blob.name ?? "",
    type: claimed = blob.type ?? "",
    ...limits
  } = parseOptions("storeFile", storeSchema, options);
  const source = chunksOf(content);
  const found = { type: "", size: 0 };

  /** Holds back the start until its type is accepted, so that a refused file is neither read on nor written. */
  async function* checked(): AsyncIterable<Uint8Array> {
    const held: Uint8Array[] = [];
    const release = async (): Promise<Uint8Array> => {
      const start = Buffer.concat(held.splice(0));
      found.type = await detectType(start.subarray(0, SAMPLE_SIZE), claimed, matchSignature);
      checkType(found.type, limits);
      return start;
    };
    for await (const chunk of source) {
      if (!(chunk instanceof Uint8Array))
        throw new TypeError("The stream given to storeFile must yield bytes.");
      found.size += chunk.length;
      checkSize(found.size, limits);
      if (found.type) yield chunk;
      else held.push(Buffer.from(chunk));
      if (!found.type && found.size >= SAMPLE_SIZE) yield await release();
    }
    if (!found.type) yield await release();
  }

  const row = { id: crypto.randomUUID(), tenant: currentTenant(), name: cleanName(name) };
  return withNewKey(
    (key) => storage.write(key, checked()),
    async (key) =>
      toStoredFile(
        await one(
          filesDb()
            .insert(fileRows)
            .values({ ...row, ...found, key })
            .returning(),
        ),
      ),
  );
}

function chunksOf(content: Content): AsyncIterable<unknown> | Iterable<unknown> {
  if (content instanceof Blob) return content.stream();
  if (content instanceof Uint8Array) return [content];
  if (Symbol.asyncIterator in Object(content)) return content;
  throw new TypeError("storeFile takes a File, a Blob, a Uint8Array or a stream of bytes.");
}

/** Undefined if the current tenant has no such file. */
export async function getFile(id: string): Promise<StoredFile | undefined> {
  const [row] = await filesDb().select().from(fileRows).where(isOwn(id, "file"));
  return row && toStoredFile(row);
}

/** Streams a file's bytes, or those from `start` up to but not including `end`. An unknown id throws `NOT_FOUND`. */
export async function readFileStream(
  id: string,
  range: { start?: number | undefined; end?: number | undefined } = {},
): Promise<ReadableStream<Uint8Array>> {
  const { storage } = filesContext();
  const { key, size } = await requireFile(id);
  const { start = 0, end = size } = parseOptions("readFileStream", rangeSchema, range);
  const last = Math.min(end, size) - 1;
  const body = start > last ? new Blob([]) : await storage.read(key, { start, end: last });
  return body instanceof Blob ? body.stream() : body;
}

const rangeSchema = z.strictObject({ start: z.int().nonnegative(), end: z.int().nonnegative() }).partial();

/**
 * Returns whether there was such a file.
 *
 * Inside a transaction, nothing is lost unless that commits.
 */
export async function deleteFile(id: string): Promise<boolean> {
  const [row] = await filesDb().delete(fileRows).where(isOwn(id, "file")).returning();
  if (row?.key) await removeAfterCommit(row.key);
  return row !== undefined;
}

export async function requireFile(id: string): Promise<FileRow & { key: string }> {
  const [row] = await filesDb().select().from(fileRows).where(isOwn(id, "file"));
  return row?.key ? { ...row, key: row.key } : fail("NOT_FOUND", "There is no such file.");
}
