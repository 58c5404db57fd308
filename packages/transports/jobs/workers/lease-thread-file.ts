import { extname, join } from "node:path";

/**
 * The path of the lease thread's code. A bundler does not follow `new Worker(path)`, so `nuncio build` adds this
 * file as a second entry point. In a build it is `lease-thread.js`, in the same folder as all the other code.
 */
export const LEASE_THREAD_FILE: string = join(
  import.meta.dirname,
  extname(import.meta.filename) === ".ts" ? "lease-thread.ts" : "lease-thread.js",
);
