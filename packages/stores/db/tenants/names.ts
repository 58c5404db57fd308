import { ErrorType, TypedError } from "../../../core/index.ts";

const NAME = /^[a-z\d][a-z\d_-]{0,47}$/;
/** The prefix would make these harmless, but `--schema public` must not seem to mean that schema. */
const RESERVED = /^(public|nuncio|information_schema|pg_.*)$/;

export function isTenantName(name: unknown): name is string {
  return typeof name === "string" && NAME.test(name) && !RESERVED.test(name);
}

/**
 * The only way from a name to SQL. The prefix keeps tenants out of every other schema, among them the one named
 * like the role, which is first on each connection's search path.
 */
export function schemaOfTenant(name: string): string {
  if (isTenantName(name)) return `"tenant_${name}"`;
  const message =
    'A tenant\'s name is 1 to 48 lower-case letters, digits, "-" and "_", and starts with a letter or digit. ' +
    "It is not public, nuncio or information_schema, and does not start with pg_.";
  throw new TypedError({ type: ErrorType.VALIDATION, message });
}

export function noSuchTenant(name: unknown): TypedError {
  const message = isTenantName(name) ? `There is no tenant "${name}".` : "There is no tenant with that name.";
  return new TypedError({ type: ErrorType.NOT_FOUND, message });
}
