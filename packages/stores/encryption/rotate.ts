import { messageOf, useService } from "../../core/index.ts";
import { belongsToTenants, columnLabel, databaseKey, tenantsKey } from "../db/index.ts";
import { type EncryptedColumn, encryptionKey, requireKeys } from "./keyring.ts";
import type { ColumnRotation } from "./rotate-column.ts";

type ColumnLocation = { column: string; tenant?: string };

export interface Rotation {
  /** Whether every value is under the first key, so that the others can be removed. */
  complete: boolean;
  rotated: number;
  /** The columns that had work to do. `error` is why one could not be processed. */
  columns: (ColumnLocation & (ColumnRotation | { error: string }))[];
}

/**
 * Rotates every encrypted column of the current app, in every tenant. One that fails stops no other.
 *
 * It comes back later to rows that others have locked, and changes no other column. A value that cannot be read stays
 * as it is, and the first 100 of each column are listed by primary key. The command exits with 1 while any value
 * remains. Meanwhile, lookups find rows under every listed key.
 */
export async function rotateEncryption(
  batch: number,
  onProgress: (location: ColumnLocation, rotated: number) => void,
): Promise<Rotation> {
  // Every start loads this file, and only a rotation needs that one.
  const { ColumnRotator } = await import("./rotate-column.ts");
  const encryption = useService(encryptionKey);
  requireKeys(encryption);
  const { columns } = encryption;
  const tenants = useService(tenantsKey);
  const rotation: Rotation = { complete: true, rotated: 0, columns: [] };

  async function rotate(column: EncryptedColumn, tenant?: string): Promise<void> {
    const location = { column: columnLabel(column), ...(tenant !== undefined && { tenant }) };
    const rotator = new ColumnRotator(useService(databaseKey), column, batch);
    let rotated = 0;
    const run = (): Promise<ColumnRotation> =>
      rotator.run((count) => {
        rotated = count;
        onProgress(location, count);
      });
    try {
      const result = await (tenant === undefined ? run() : tenants.enter(tenant, run));
      if (result.rotated + result.remaining > 0) rotation.columns.push({ ...location, ...result });
      rotation.complete &&= result.remaining === 0;
    } catch (error) {
      rotation.columns.push({ ...location, error: messageOf(error) });
      rotation.complete = false;
    }
    rotation.rotated += rotated;
  }

  const tenantColumns = columns.filter(({ table }) => belongsToTenants(table));
  for (const column of columns) if (!tenantColumns.includes(column)) await rotate(column);
  for (const tenant of tenantColumns.length > 0 ? await tenants.list() : []) {
    for (const column of tenantColumns) await rotate(column, tenant);
  }
  return rotation;
}
