/** From `start` up to and including `end`, as in HTTP. */
export interface ByteRange {
  start: number;
  end: number;
}

/** Holds bytes under keys. Keys are made by this plugin, and hold nothing that a user wrote. */
export interface Storage {
  /** The bytes appear whole or not at all. A chunk may be reused once the next one is asked for. */
  write(key: string, chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void>;
  /** Throws if there is no such key. */
  read(key: string, range?: ByteRange): Promise<Blob | ReadableStream<Uint8Array>>;
  /** Undefined if there is no such key. */
  size(key: string): Promise<number | undefined>;
  /** Later writes to `from` do not change the copy. */
  copy(from: string, to: string): Promise<void>;
  /** Also removes what an unfinished write has left. A missing key is no error. */
  remove(key: string): Promise<void>;
  /** The names directly under `folder`, in batches. */
  list(folder: string): AsyncIterable<string[]>;
  /** Present if browsers can reach the storage without the app. */
  direct?: {
    /** The ETag that the storage itself sends. */
    etag(key: string): Promise<string | null>;
    downloadUrl(
      key: string,
      seconds: number,
      headers: { type: string; disposition: string },
    ): Promise<string>;
    uploadUrl(key: string, seconds: number, expected: { type: string; size: number }): Promise<string>;
  };
}
