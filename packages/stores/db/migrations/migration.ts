export interface Migration {
  /** Unique within its set. For a file, its name without `.sql`. */
  name: string;
  up: string;
  down?: string | undefined;
}

export interface MigrationSet {
  /** `"nuncio"` for the framework's own tables, `"app"`, or `"plugin:<name>"`. */
  source: string;
  migrations: Migration[];
}

/** Ends the name of a migration that runs in each tenant's schema. */
export const FOR_TENANTS = ".tenant";

export function isForTenants({ name }: Migration): boolean {
  return name.endsWith(FOR_TENANTS);
}

/** Opens a down file that could not be generated. The reason follows on the same line. */
export const IRREVERSIBLE = "-- This migration cannot be reversed automatically:";

/** Names a migration in a message: the app's by its file, others by their owner. */
export function migrationLabel(source: string, name: string, direction: "up" | "down" = "up"): string {
  if (source === "app") return `migrations/${name}${direction === "up" ? "" : ".down"}.sql`;
  return `${direction === "up" ? "" : "the down SQL of "}"${name}" of ${source}`;
}

/** Undoes what editors and git do to a file without changing its meaning. */
export function cleanText(text: string): string {
  return text.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
}
