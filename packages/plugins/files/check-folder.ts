import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join, sep } from "node:path";
import { sql } from "drizzle-orm";
import { api, db } from "../../app/public.ts";

/** Warns where a folder in production is likely to lose files. It throws if the folder cannot be written. */
export async function checkProductionFolder(folder: string): Promise<void> {
  if (folder.split(sep).includes(".nuncio")) {
    api.logger.warn(
      { folder },
      "FILES_URL is under .nuncio/, which a deploy may discard. Use a lasting folder, or S3.",
    );
  }
  const id = await folderId(folder);
  const changed = await db
    .execute<{ previous: string | null }>(
      sql`update nuncio.file_storage set folder_id = ${id} from nuncio.file_storage as earlier
          where file_storage.folder_id is distinct from ${id} returning earlier.folder_id as previous`,
    )
    .catch(() => []); // Its migration may be pending, which is reported elsewhere.
  if (!changed[0]?.previous) return;
  api.logger.warn(
    { folder },
    "FILES_URL is not the folder that this database was last used with, so files will be missing. Every node needs the same lasting folder, or S3.",
  );
}

/** A random id in the folder tells it from another at the same path. */
async function folderId(folder: string): Promise<string> {
  const path = join(folder, "id");
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeFile(path, crypto.randomUUID(), { flag: "wx" }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "EEXIST") throw error;
  });
  return readFile(path, "utf8");
}
