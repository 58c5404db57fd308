import { messageOf, useService } from "../../core/index.ts";
import { belongsToTenants, columnLabel, databaseKey, tenantsKey } from "../db/index.ts";
import { type EncryptedColumn, encryptionKey, requireKeys } from "./keyring.ts";
import type { ColumnRotation } from "./rotate-column.ts";

type Place = { column: string; tenant?: string };

export interface Rotation {
  /** Whether every value is under the first key, so that the others can go. */
  complete: boolean;
  rotated: number;
  /** The columns that had work to do. `error` is why one could not be gone through. */
  columns: (Place & (ColumnRotation | { error: string }))[];
}

/** Rotates every encrypted column of the current app, in every tenant. One that fails stops no other. */
export async function rotateEncryption(
  batch: number,
  onProgress: (place: Place, rotated: number) => void,
): Promise<Rotation> {
  // Every start loads this file, and only a rotation needs that one.
  const { ColumnRotator } = await import("./rotate-column.ts");
  const encryption = useService(encryptionKey);
  requireKeys(encryption);
  const { columns } = encryption;
  const tenants = useService(tenantsKey);
  const rotation: Rotation = { complete: true, rotated: 0, columns: [] };

  async function rotate(column: EncryptedColumn, tenant?: string): Promise<void> {
    const place = { column: columnLabel(column), ...(tenant !== undefined && { tenant }) };
    const rotator = new ColumnRotator(useService(databaseKey), column, batch);
    let rotated = 0;
    const run = (): Promise<ColumnRotation> =>
      rotator.run((count) => {
        rotated = count;
        onProgress(place, count);
      });
    try {
      const result = await (tenant === undefined ? run() : tenants.enter(tenant, run));
      if (result.rotated + result.remaining > 0) rotation.columns.push({ ...place, ...result });
      rotation.complete &&= result.remaining === 0;
    } catch (error) {
      rotation.columns.push({ ...place, error: messageOf(error) });
      rotation.complete = false;
    }
    rotation.rotated += rotated;
  }

  const ofTenants = columns.filter(({ table }) => belongsToTenants(table));
  for (const column of columns) if (!ofTenants.includes(column)) await rotate(column);
  for (const tenant of ofTenants.length > 0 ? await tenants.list() : []) {
    for (const column of ofTenants) await rotate(column, tenant);
  }
  return rotation;
}
