import { quoteName } from "../catalog/sql-text.ts";
import type { RoleSnapshot, Snapshot } from "../declared/snapshot-types.ts";

/** Roles belong to the whole server, so they are compared by snapshot, and no scratch database runs these. */
export function withRoles(statements: string[], from: Snapshot, to: Snapshot): string[] {
  const before = Object.values(to.roles).flatMap((role) => {
    const old = from.roles[role.name];
    if (!old) return createStatement(role);
    return attributes(old) === attributes(role)
      ? []
      : `ALTER ROLE ${quoteName(role.name)} WITH ${attributes(role)}`;
  });
  const after = Object.keys(from.roles).flatMap((name) =>
    to.roles[name] ? [] : `DROP ROLE ${quoteName(name)}`,
  );
  return [...before, ...statements, ...after];
}

/** Another database on the server, such as a test's, may have made it already. */
function createStatement(role: RoleSnapshot): string {
  const create = `CREATE ROLE ${quoteName(role.name)} WITH ${attributes(role)}`;
  return `DO $role$ BEGIN ${create}; EXCEPTION WHEN duplicate_object THEN NULL; END $role$`;
}

function attributes({ createDb, createRole, inherit }: RoleSnapshot): string {
  const all = { CREATEDB: createDb, CREATEROLE: createRole, INHERIT: inherit };
  return Object.entries(all)
    .map(([word, isOn]) => (isOn ? word : `NO${word}`))
    .join(" ");
}
