import type { Tenant } from "../../../core/index.ts";
import { schemaOfTenant } from "./names.ts";
import { splitAtPlaceholders } from "./placeholder.ts";

/** A query as it is sent for this tenant. One that names nothing of a tenant's is given back as it is. */
export function statementFor(text: string, tenant: Tenant | undefined): string {
  const pieces = splitAtPlaceholders(text);
  if (pieces.length === 1) return text;
  if (!tenant) {
    const name = /^\.("[^"]+"|\w+)/.exec(pieces[1] ?? "")?.[1] ?? "What this query names";
    throw new Error(
      `${name} belongs to a tenant, and no tenant is chosen. ` +
        "Add the middleware tenant(…), wrap the code in withTenant(name, …), or give the command --tenant.",
    );
  }
  // With the key, a statement prepared for a dropped tenant, and bound to its types, is not reused for a namesake.
  return `/* ${tenant.key} */ ${pieces.join(schemaOfTenant(tenant.name))}`;
}
