import { copyFile, link, mkdir, open, readdir, rename, rm, rmdir, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { ByteRange, Storage } from "./storage.ts";

export class FolderStorage implements Storage {
  readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  async write(key: string, chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    const draft = join(this.#drafts(key), crypto.randomUUID());
    try {
      await mkdir(dirname(draft), { recursive: true, mode: 0o700 });
      await using file = await open(draft, "wx", 0o600);
      for await (const chunk of chunks) await file.writeFile(chunk);
      await file.sync();
      await this.#place(key, (path) => rename(draft, path));
    } finally {
      await rm(draft, { force: true });
      await rmdir(dirname(draft)).catch(() => {}); // Another write to the key may still use it.
    }
  }

  async read(key: string, range?: ByteRange): Promise<Blob> {
    if ((await this.size(key)) === undefined) {
      throw new Error(
        `${key} is missing from ${this.root}. Every node must have the same folder, or use S3.`,
      );
    }
    const file = Bun.file(join(this.root, key));
    return range ? file.slice(range.start, range.end + 1) : file;
  }

  async size(key: string): Promise<number | undefined> {
    return (await stat(join(this.root, key)).catch(ignoreMissing))?.size;
  }

  /** A hard link is as good as a copy, since a write replaces a file and never changes one. */
  copy(from: string, to: string): Promise<void> {
    const source = join(this.root, from);
    return this.#place(to, (path) => link(source, path).catch(() => copyFile(source, path)));
  }

  async remove(key: string): Promise<void> {
    await rm(this.#drafts(key), { recursive: true, force: true });
    await rm(join(this.root, key), { force: true });
  }

  async *list(folder: string): AsyncIterable<string[]> {
    yield (await readdir(join(this.root, folder)).catch(ignoreMissing)) ?? [];
  }

  #drafts(key: string): string {
    return join(this.root, "drafts", key.replaceAll("/", "_"));
  }

  /** The folder is synced too, so that a power cut cannot lose a file whose row has committed. */
  async #place(key: string, create: (path: string) => Promise<void>): Promise<void> {
    const path = join(this.root, key);
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await create(path);
    await using folder = await open(dirname(path));
    await folder.sync();
  }
}

function ignoreMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
}
