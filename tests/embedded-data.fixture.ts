import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { joinEmbedded } from "../packages/stores/db/index.ts";
import { oncePerRun } from "./once.fixture.ts";

/**
 * Spares an app's embedded Postgres its initdb, the slow part of a first start, by giving it a copy of an empty
 * one's data. Not for tests of the first start itself. Gives the root back.
 */
export async function withEmbeddedData(root: string): Promise<string> {
  const original = await oncePerRun("embedded", async (state) => {
    await (await joinEmbedded(state)).leave();
    const data = join(state, "postgres");
    // Each copy picks a port of its own.
    rmSync(join(data, "nuncio.port"));
    // Only a crash of the whole machine could tell.
    writeFileSync(join(data, "postgresql.auto.conf"), "fsync = off\n");
    return data;
  });
  const state = join(root, ".nuncio");
  mkdirSync(state, { mode: 0o700 });
  // Postgres insists on its folders' modes, which this keeps.
  const { success, stderr } = Bun.spawnSync(["cp", "-Rp", original, state]);
  if (!success) throw new Error(`The embedded Postgres's data could not be copied:\n${stderr}`);
  return root;
}
