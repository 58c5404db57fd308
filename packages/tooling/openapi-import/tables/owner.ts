import { snakeCase } from "../../scaffold/index.ts";
import type { ImportOptions } from "../model/index.ts";
import { freeName, inputsFor, operationsOf } from "./columns.ts";
import type { Owner, StoredTable } from "./stored.ts";

/** What an owner has is private. What an author wrote is for all who may call. */
const OWNER = /^(?:(owner|owned_by|user)|author|creator|created_by)(?:_user)?(?:_id)?$/;

/**
 * A document shows an owner by a field such as `ownerId` or `author`, which the signed-in caller of a create does not
 * send.
 *
 * Only its owner may refer to a private row. Lists leave out other users' private rows, and other calls on them are
 * `FORBIDDEN`.
 */
export function ownerOf(
  { entity, columns }: StoredTable,
  paths: StoredTable[],
  options: ImportOptions,
): Owner | undefined {
  const creates = operationsOf(entity, "create");
  const creating = paths.filter((path) => creates.some(({ resource }) => resource === path.resource));
  if (creates.length === 0 || creates.some(({ security }) => security.length === 0)) return undefined;
  const candidates = columns.filter((column) => {
    const { name = "" } = column.property ?? {};
    const isInPath = creating.some(
      ({ key, links }) => key === column || links.some((link) => link.column === column),
    );
    const canHold =
      !column.role && !column.isArray && !column.choices && /text|uuid|int|json/.test(column.type);
    return (
      OWNER.test(snakeCase(name)) && canHold && !isInPath && inputsFor(entity, name, "create").length === 0
    );
  });
  const shown = candidates.find(({ type }) => type !== "jsonb") ?? candidates[0];
  if (!shown) return undefined;
  const column =
    shown.type === "jsonb"
      ? { ...freeName(`${shown.key} id`, columns, options), type: "text" as const, isNullable: true }
      : shown;
  if (column !== shown) columns.splice(columns.indexOf(shown), 0, column);
  // The caller may be known only to the issuer of its token.
  Object.assign(column, { isIndexed: true, default: undefined, references: undefined, target: undefined });
  return { column, shown, isPrivate: OWNER.exec(snakeCase(shown.key))?.[1] !== undefined };
}
