import type { SystemDatabase } from "../../../db/index.ts";

/** Small enough that one delete is well inside a store call's deadline. */
const DELETE_BATCH_SIZE = 5000;

/** Deletes the expired rows of one of Nuncio's tables. */
export async function deleteExpired(
  system: SystemDatabase,
  table: string,
  isExpired = "expires_at <= now()",
): Promise<void> {
  const rows = `select ctid from nuncio.${table} where ${isExpired} limit ${DELETE_BATCH_SIZE} for update skip locked`;
  const query = `delete from nuncio.${table} where ctid = any(array(${rows})) returning 1`;
  while ((await system.query(query)).length === DELETE_BATCH_SIZE);
}
