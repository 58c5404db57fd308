import { promisify } from "node:util";
import { brotliCompress, constants, gzip } from "node:zlib";
import { parseHeaderValue } from "../request/content-type.ts";

export type Encoding = "br" | "gzip";

export const MIN_COMPRESSED_BYTES = 1024;
const MAX_COMPRESSED_BYTES = 8 * 1024 * 1024;
/** Counted by the size of the originals, which is known before the work is done. */
const MAX_CACHED_BYTES = 64 * 1024 * 1024;

export const ENCODERS: Record<Encoding, (bytes: Uint8Array) => Promise<Uint8Array<ArrayBuffer>>> = {
  // Brotli's top quality would keep the first visitor waiting for seconds.
  br: (bytes) => promisify(brotliCompress)(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 6 } }),
  gzip: (bytes) => promisify(gzip)(bytes),
};

export function isWorthCompressing({ type, size }: { type: string; size: number }): boolean {
  return (
    size >= MIN_COMPRESSED_BYTES &&
    size <= MAX_COMPRESSED_BYTES &&
    /^text\/|[/+](json|xml|javascript|wasm)\b/.test(type)
  );
}

export function chooseEncoding(acceptEncoding: string | null): Encoding | undefined {
  const offers = (acceptEncoding ?? "").split(",").map(parseHeaderValue);
  const weight = (encoding: Encoding | "identity"): number => {
    const offer = offers.find(({ value }) => value === encoding) ?? offers.find(({ value }) => value === "*");
    return offer ? Number(offer.options.get("q") ?? 1) || 0 : 0;
  };
  const best = weight("br") >= weight("gzip") ? "br" : "gzip";
  return weight(best) > 0 && weight(best) >= weight("identity") ? best : undefined;
}

/** Compresses each version of a file once, and keeps the results in an LRU cache. */
export class Compressor {
  readonly #cache = new Map<string, { size: number; bytes: Promise<Uint8Array<ArrayBuffer>> }>();
  #size = 0;

  async compress(
    path: string,
    size: number,
    etag: string,
    encoding: Encoding,
  ): Promise<Uint8Array<ArrayBuffer>> {
    const key = `${etag}${path}`;
    const entry = this.#cache.get(key) ?? { size, bytes: Bun.file(path).bytes().then(ENCODERS[encoding]) };
    this.#forget(key);
    this.#cache.set(key, entry);
    this.#size += size;
    for (const oldest of this.#cache.keys()) {
      if (this.#size <= MAX_CACHED_BYTES) break;
      this.#forget(oldest);
    }
    try {
      return await entry.bytes;
    } catch (error) {
      this.#forget(key);
      throw error;
    }
  }

  #forget(key: string): void {
    this.#size -= this.#cache.get(key)?.size ?? 0;
    this.#cache.delete(key);
  }
}
