import { z } from "zod";
import type { Action, ActionParams } from "../../../../packages/app/public.ts";
import { readFileStream, storeFile } from "../../../../packages/plugins/files/index.ts";

export { FileGet, UploadComplete, UploadCreate } from "../../../../tests/fixtures/files/actions/files.ts";

export class Store implements Action {
  name = "bench:store";
  web = { route: "/bench/store", method: "POST" };
  timeout = 600_000;

  run() {
    return storeFile(Bun.file(process.env["BENCH_SOURCE"] ?? ""));
  }
}

/** Reads more slowly than the storage delivers. */
export class Read implements Action {
  name = "bench:read";
  web = { route: "/bench/read", method: "POST" };
  timeout = 600_000;
  inputs = z.object({ id: z.string() });

  async run({ id }: ActionParams<Read>) {
    const chunks = await readFileStream(id);
    await Bun.sleep(2000);
    let size = 0;
    for await (const chunk of chunks) size += chunk.length;
    return { size };
  }
}
