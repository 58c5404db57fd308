import { dlopen } from "bun:ffi";
import { closeSync, constants, openSync } from "node:fs";

const SHARED = 1;
const EXCLUSIVE = 2;
const NO_WAIT = 4;

let flock: ((fd: number, operation: number) => number) | undefined;

/**
 * A lock that the kernel keeps on an open file. It ends with the last process that has the file open,
 * however that process ends, so no pid is recorded and none can go stale.
 */
export class FileLock implements Disposable {
  readonly fd: number;

  constructor(path: string) {
    this.fd = openSync(path, constants.O_RDWR | constants.O_CREAT, 0o600);
  }

  tryShared(): boolean {
    return this.#try(SHARED);
  }

  tryExclusive(): boolean {
    return this.#try(EXCLUSIVE);
  }

  /** Closes without unlocking, so that a child which was handed `fd` keeps the lock. */
  [Symbol.dispose](): void {
    closeSync(this.fd);
  }

  #try(kind: number): boolean {
    // Neither Bun nor node:fs has flock.
    flock ??= dlopen(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6", {
      flock: { args: ["i32", "i32"], returns: "i32" },
    }).symbols.flock;
    return flock(this.fd, kind | NO_WAIT) === 0;
  }
}

export function isLocked(path: string): boolean {
  using lock = new FileLock(path);
  return !lock.tryExclusive();
}

/** Polls, since a blocking flock would stop the event loop. Returns false when time runs out. */
export async function waitUntil(condition: () => boolean, milliseconds: number): Promise<boolean> {
  const deadline = performance.now() + milliseconds;
  while (!condition()) {
    if (performance.now() > deadline) return false;
    await Bun.sleep(5);
  }
  return true;
}
