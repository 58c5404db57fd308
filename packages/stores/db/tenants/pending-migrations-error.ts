import { ErrorType, TypedError } from "../../../core/index.ts";

/** The tenant exists, but cannot be entered until it has been migrated. */
export class PendingMigrationsError extends TypedError {
  constructor(tenant: string) {
    const message = `The tenant "${tenant}" has pending migrations. Run \`nuncio db migrate --schema ${tenant}\`.`;
    super({ type: ErrorType.UNAVAILABLE, message });
  }
}
