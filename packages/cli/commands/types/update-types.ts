import type { App } from "../../../app/index.ts";
import { messageOf } from "../../../core/index.ts";
import { TYPES_FILE, typesFileOf } from "../../../tooling/typegen/index.ts";

/** For a command with another job, which a stale file must not fail. True if the file was written. */
export async function renewTypes(app: App | Promise<App>): Promise<boolean> {
  try {
    const file = await typesFileOf(await app);
    file.write();
    return file.state !== "fresh";
  } catch (error) {
    console.error(`Warning: ${TYPES_FILE} was not renewed. ${messageOf(error)}`);
    return false;
  }
}
