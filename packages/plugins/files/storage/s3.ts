import type { SignRequest } from "../optional-dependencies.ts";
import type { Bucket } from "./location.ts";
import { elements, S3Client } from "./s3-client.ts";
import type { ByteRange, Storage } from "./storage.ts";

/** S3 takes 10,000 parts, so this allows a file of 52 GB. */
const PART_SIZE = 5 * 1024 * 1024;

/** Whoever reaches an object without the app, as in a public bucket, gets a download and never a page. */
const OBJECT_HEADERS = { "content-type": "application/octet-stream", "content-disposition": "attachment" };

export class S3Storage implements Storage {
  readonly #client: S3Client;
  readonly #name: string;
  readonly #prefix: string;

  constructor(bucket: Bucket, signRequest: SignRequest) {
    this.#client = new S3Client(bucket, signRequest);
    this.#name = bucket.name;
    this.#prefix = bucket.prefix;
  }

  readonly direct: NonNullable<Storage["direct"]> = {
    etag: async (key) => (await this.#client.send({ method: "HEAD", key })).headers.get("etag"),
    downloadUrl: (key, seconds, { type, disposition }) => {
      const query = {
        "response-content-type": type,
        "response-content-disposition": disposition,
        "response-cache-control": "private, no-cache",
      };
      return this.#client.presign({ method: "GET", key, query }, seconds);
    },
    uploadUrl: (key, seconds, { type, size }) => {
      const headers = {
        "content-type": type,
        "content-length": String(size),
        "content-disposition": "attachment",
      };
      return this.#client.presign({ method: "PUT", key, headers }, seconds);
    },
  };

  async write(key: string, chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    let uploadId: string | undefined;
    const parts: string[] = [];
    for await (const body of inParts(chunks)) {
      if (uploadId === undefined && body.length < PART_SIZE) {
        await this.#client.text({ method: "PUT", key, headers: OBJECT_HEADERS, body });
        return;
      }
      uploadId ??= await this.#startMultipart(key);
      if (body.length === 0) break;
      const partNumber = String(parts.length + 1);
      const { headers } = await this.#client.send({
        method: "PUT",
        key,
        query: { partNumber, uploadId },
        body,
      });
      parts.push(`<Part><PartNumber>${partNumber}</PartNumber><ETag>${headers.get("etag")}</ETag></Part>`);
    }
    const body = `<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`;
    const headers = { "content-type": "application/xml" };
    await this.#client.text({ method: "POST", key, query: { uploadId: uploadId ?? "" }, headers, body });
  }

  async #startMultipart(key: string): Promise<string> {
    const answer = await this.#client.text({
      method: "POST",
      key,
      query: { uploads: "" },
      headers: OBJECT_HEADERS,
    });
    const [uploadId] = elements(answer, "UploadId");
    if (!uploadId) throw new Error("S3 gave no id for a multipart upload.");
    return uploadId;
  }

  async read(key: string, range?: ByteRange): Promise<Blob | ReadableStream<Uint8Array>> {
    const headers = {
      "accept-encoding": "identity",
      ...(range && { range: `bytes=${range.start}-${range.end}` }),
    };
    return (await this.#client.send({ method: "GET", key, headers })).body ?? new Blob([]);
  }

  async size(key: string): Promise<number | undefined> {
    const { ok, headers } = await this.#client.send({ method: "HEAD", key, mayBeMissing: true });
    return ok ? Number(headers.get("content-length")) : undefined;
  }

  async copy(from: string, to: string): Promise<void> {
    const source = `/${this.#name}/${this.#prefix}${from}`;
    const headers = { ...OBJECT_HEADERS, "x-amz-copy-source": source, "x-amz-metadata-directive": "REPLACE" };
    await this.#client.text({ method: "PUT", key: to, headers });
  }

  async remove(key: string): Promise<void> {
    const query = { uploads: "", prefix: this.#prefix + key };
    for (const uploadId of elements(await this.#client.text({ method: "GET", query }), "UploadId")) {
      await this.#client.text({ method: "DELETE", key, query: { uploadId }, mayBeMissing: true });
    }
    await this.#client.text({ method: "DELETE", key, mayBeMissing: true });
  }

  async *list(folder: string): AsyncIterable<string[]> {
    const prefix = `${this.#prefix}${folder}/`;
    for (let after: string | undefined = prefix; after !== undefined; ) {
      const page: string = await this.#client.text({
        method: "GET",
        query: { "list-type": "2", prefix, "start-after": after },
      });
      const keys = elements(page, "Key");
      yield keys.map((key) => key.slice(prefix.length));
      after = elements(page, "IsTruncated")[0] === "true" ? keys.at(-1) : undefined;
    }
  }
}

/** Yields full parts, and then the rest, which may be empty. All parts share one buffer. */
async function* inParts(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncIterable<Uint8Array<ArrayBuffer>> {
  // Left unfilled, so that a small file touches only the memory that it needs.
  const part = Buffer.allocUnsafeSlow(PART_SIZE);
  let length = 0;
  for await (const chunk of chunks) {
    for (let offset = 0; offset < chunk.length; ) {
      const piece = chunk.subarray(offset, offset + PART_SIZE - length);
      part.set(piece, length);
      offset += piece.length;
      length += piece.length;
      if (length < PART_SIZE) continue;
      yield part;
      length = 0;
    }
  }
  yield part.subarray(0, length);
}
