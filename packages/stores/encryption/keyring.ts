import { type Column, getTableColumns, is, Table } from "drizzle-orm";
import { type ServiceKey, SetupError, useService } from "../../core/index.ts";
import { columnLabel, ENCRYPTED_TYPE } from "../db/index.ts";
import { DecryptionError, readEnvelope, unseal } from "./envelope.ts";
import { type EncryptionKey, HOW_TO_MAKE_A_KEY } from "./keys.ts";

/** As `encrypted()` makes it. `scope` is that of its blind index, if it has one. */
export type EncryptedColumn = Column & { kind: { scope: string | undefined } };

/** One app's keys, and the encrypted columns of its schema. */
export interface Encryption {
  keys: EncryptionKey[];
  columns: EncryptedColumn[];
}

export const encryptionKey: ServiceKey<Encryption> = { name: "encryption" };

export function createEncryption(keys: EncryptionKey[], schema: Record<string, unknown>): Encryption {
  const columns = Object.values(schema)
    .flatMap((table) => (is(table, Table) ? Object.values(getTableColumns(table)) : []))
    .filter((column): column is EncryptedColumn => column.getSQLType() === ENCRYPTED_TYPE);
  return { keys, columns };
}

/** Fails at the start if keys are missing, and not at the first call that needs one. */
export function requireKeys({ keys, columns: [column] }: Encryption): void {
  if (column && keys.length === 0) throw missingKeys(column);
}

function missingKeys(column: Column): SetupError {
  return new SetupError(
    `${columnLabel(column)} is encrypted, but ENCRYPTION_KEYS has no key. ${HOW_TO_MAKE_A_KEY}`,
  );
}

/** The current app's keys. The first one writes. */
export function keysFor(column: Column): [EncryptionKey, ...EncryptionKey[]] {
  const [first, ...others] = useService(encryptionKey).keys;
  if (!first) throw missingKeys(column);
  return [first, ...others];
}

/**
 * The plaintext of a stored value. One that was written for another of the app's encrypted columns has been
 * moved, and is refused. One that names no such column is from before a rename, and is read.
 */
export function decrypt(stored: unknown, column: Column): string {
  const envelope = readEnvelope(stored);
  const plaintext = unseal(keysFor(column), envelope);
  if (envelope.column === columnLabel(column)) return plaintext;
  if (useService(encryptionKey).columns.some((other) => columnLabel(other) === envelope.column)) {
    throw new DecryptionError(
      `it was written for ${envelope.column}. Copy values through the app, not in SQL.`,
    );
  }
  return plaintext;
}
