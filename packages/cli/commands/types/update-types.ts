import type { App } from "../../../app/index.ts";
import { messageOf } from "../../../core/index.ts";
import { TYPES_FILE, typesFileOf } from "../../../tooling/typegen/index.ts";

/** For commands such as `dev`, which must not fail because of this file. Returns true if the file was written. */
export async function updateTypes(app: App | Promise<App>): Promise<boolean> {
  try {
    const file = await typesFileOf(await app);
    file.write();
    return file.state !== "fresh";
  } catch (error) {
    console.error(`Warning: ${TYPES_FILE} was not updated. ${messageOf(error)}`);
    return false;
  }
}
